package media

import (
	"fmt"
	"strings"
)

// nearlySquare is how far the shape of a pixel may be from 1 before the picture is scaled.
const nearlySquare = 0.02

// treatment is what a video needs beyond the usual. Each costs delay or CPU, so ffmpeg is started without them, and
// again if a picture shows the need.
type treatment struct {
	// deinterlace holds one picture back.
	deinterlace bool
	// frameThreads decode several frames at once, and hold as many back.
	frameThreads bool
	// transfer is ffmpeg's name for the transfer function of an HDR video.
	transfer string
}

// toLight maps each HDR transfer function to an expression for its light, where 1 is 1000 nits and X is the signal.
// They are those of ITU-R BT.2100, with HLG's system gamma applied to each component.
var toLight = map[string]string{
	"arib-std-b67": "pow(if(lt(X,0.5),X*X/3,(exp((X-0.55991073)/0.17883277)+0.28466892)/12),1.2)",
	"smpte2084":    "10*pow(max(pow(X,1/78.84375)-0.8359375,0)/(18.8515625-18.6875*pow(X,1/78.84375)),1/0.15930176)",
}

// toSignal takes the reference white of 203 nits (ITU-R BT.2408) for SDR's white. It leaves the light up to 60% of
// that alone, rolls off what is brighter, and applies the gamma of BT.1886.
const toSignal = "st(0,X*1000/203);pow(if(lt(ld(0),0.6),ld(0),1-0.16/(ld(0)-0.2)),1/2.4)"

// toBT709 converts linear light from the primaries of BT.2020 (ITU-R BT.2407).
const toBT709 = "colorchannelmixer=1.6605:-0.5876:-0.0728:0:-0.1246:1.1329:-0.0083:0:-0.0182:-0.1006:1.1187"

// filters returns the chain that makes the pictures which this package promises.
func (t treatment) filters() string {
	var chain []string
	if t.deinterlace {
		chain = append(chain, "bwdif=mode=send_frame:deint=interlaced")
	}
	if light, isHDR := toLight[t.transfer]; isHDR {
		// The tonemap filter needs zscale, which many builds of ffmpeg lack.
		chain = append(chain, "scale=in_color_matrix=bt2020,format=rgb48", lookUp(light), toBT709, lookUp(toSignal))
	}
	return strings.Join(append(chain, fmt.Sprintf("scale=w='if(lt(abs(sar-1),%v),iw,2*round(iw*sar/2))':h=ih"+
		":out_range=tv:out_color_matrix=bt601,format=yuv420p", nearlySquare)), ",")
}

// lookUp applies an expression of X, from 0 to 1, to red, green and blue.
func lookUp(expression string) string {
	expression = strings.ReplaceAll(expression, "X", "(val/maxval)")
	return fmt.Sprintf("lutrgb=r='%[1]s':g='%[1]s':b='%[1]s'", "maxval*("+expression+")")
}
