package media

import (
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestClipServesManyReadersInAnyOrder(t *testing.T) {
	for _, path := range []string{writeFile(t, tiny), "-"} {
		clip, err := OpenClip(path, Options{Stdin: strings.NewReader(tiny)})
		require.NoError(t, err)
		var readers sync.WaitGroup
		for n := range 8 {
			readers.Go(func() {
				pic := clip.Format().NewPicture()
				assert.NoError(t, clip.Frame(n, pic))
				assert.Equal(t, []string{"abcdef", "ghijkl"}[n%2], samples(pic))
			})
		}
		readers.Wait()
		require.NoError(t, clip.Close())
	}
}
