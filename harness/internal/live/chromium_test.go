package live

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestChromiumSettingsOverrideTheirPreset(t *testing.T) {
	for settings, want := range map[string]chromium{
		"":                         {},
		"preset=sharp":             {"preset": "sharp", "degradation": "maintain-resolution", "denoise": "off"},
		"denoise=off:preset=stock": {"preset": "stock", "denoise": "off"},
		"Degradation=balanced:":    {"degradation": "balanced"},
		"denoise=on:preset=sharp":  {"preset": "sharp", "degradation": "maintain-resolution", "denoise": "on"},
	} {
		got, err := parseChromium(settings)
		require.NoError(t, err, settings)
		require.Equal(t, want, got, settings)
	}
	_, err := parseChromium("cc=copa")
	require.ErrorContains(t, err, `"cc" is not a setting`)
	_, err = parseChromium("denoise")
	require.ErrorContains(t, err, "choose on or off")
}
