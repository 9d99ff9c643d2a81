package media

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSceneMovesAndLoopsWithoutACut(t *testing.T) {
	luma := func(n int) []byte {
		pic := Scene().Format().NewPicture()
		require.NoError(t, Scene().Frame(n, pic))
		return pic.Y
	}
	change := func(a, b []byte) (mean float64) {
		for i := range a {
			mean += float64(max(a[i], b[i])-min(a[i], b[i])) / float64(len(a))
		}
		return mean
	}
	first := luma(0)
	step := change(first, luma(1))
	require.Greater(t, change(first, luma(30)), 2*step)
	require.InEpsilon(t, step, change(luma(sceneFrames-1), first), 0.1)
	require.True(t, slices.Equal(first, luma(sceneFrames)))
}

func BenchmarkScene(b *testing.B) {
	picture := Scene().Format().NewPicture()
	for n := 0; b.Loop(); n++ {
		require.NoError(b, Scene().Frame(n, picture))
	}
}
