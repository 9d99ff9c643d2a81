package tune

import (
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/brisk-rtc/brisk/train"
)

// point has a coordinate for each parameter: 0 at the low end of its range and 1 at the high end, on a log scale.
type point []float64

// dimension is a field of [train.Params], with the range in its tag.
type dimension struct {
	field     reflect.StructField
	low, high float64
}

type space []dimension

func newSpace() (space, error) {
	var s space
	for field := range reflect.TypeFor[train.Params]().Fields() {
		low, high, _ := strings.Cut(field.Tag.Get("tune"), ",")
		d := dimension{field: field, low: parseBound(low), high: parseBound(high)}
		if !(0 < d.low && d.low < d.high) {
			return nil, fmt.Errorf("the parameter %s needs a tag like tune:\"0.1,0.5\"", field.Name)
		}
		s = append(s, d)
	}
	return s, nil
}

// parseBound reads a number or a duration, and returns zero for anything else.
func parseBound(text string) float64 {
	if duration, err := time.ParseDuration(text); err == nil {
		return float64(duration)
	}
	number, _ := strconv.ParseFloat(text, 64)
	return number
}

func (s space) pointOf(p train.Params) point {
	at := make(point, len(s))
	for i, d := range s {
		value := reflect.ValueOf(p).Field(i).Convert(reflect.TypeFor[float64]()).Float()
		at[i] = math.Log(value/d.low) / math.Log(d.high/d.low)
	}
	return at
}

// paramsAt rounds each value to three significant digits.
func (s space) paramsAt(at point) train.Params {
	var p train.Params
	for i, d := range s {
		value := d.low * math.Pow(d.high/d.low, min(max(at[i], 0), 1))
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64) // It reads all that it writes.
		reflect.ValueOf(&p).Elem().Field(i).Set(reflect.ValueOf(rounded).Convert(d.field.Type))
	}
	return p
}
