package sweep

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func BenchmarkTenLinks(b *testing.B) {
	for b.Loop() {
		_, err := Run(b.Context(), Generate(10, 1, nil),
			Options{Properties: Properties, Jobs: 1, Progress: func(string) {}})
		require.NoError(b, err)
	}
}
