package videocodec

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/brisk-rtc/brisk/internal/video/libvpx"
)

func TestCheckSaysWhetherThisBuildHasTheEncoder(t *testing.T) {
	for _, codec := range All {
		if libvpx.Available {
			require.NoError(t, codec.Check(), codec.Name)
		} else {
			require.ErrorContains(t, codec.Check(), "CGO_ENABLED=1", codec.Name)
		}
	}
}
