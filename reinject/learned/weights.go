package learned

import (
	"bytes"
	_ "embed" // for the pretrained weights
	"encoding/json"
	"fmt"
	"math"
	"strconv"
)

const (
	weightsFormat  = "brisk-art-dqn"
	weightsVersion = 1
	// maxWeight is far above any trained weight. It keeps the network's sums finite.
	maxWeight = 1e6
)

//go:generate go run ../../cmd/harness train-dqn --out pretrained.json
//go:embed pretrained.json
var pretrained []byte

// Weights are the parameters of a trained DQN. Any number of connections may share them.
type Weights struct{ network network }

// Pretrained returns the weights that `harness train-dqn` makes with its defaults.
func Pretrained() *Weights {
	weights, err := ParseWeights(pretrained)
	if err != nil {
		panic("learned: pretrained.json: " + err.Error())
	}
	return weights
}

// weightsFile is the JSON form. A weight is a pointer, because null would otherwise be read as 0.
type weightsFile struct {
	Format  string       `json:"format"`
	Version float64      `json:"version"`
	Hidden  [][]*float64 `json:"hidden"`
	Output  [][]*float64 `json:"output"`
}

// ParseWeights reads what [Weights.Encode] wrote.
func ParseWeights(data []byte) (*Weights, error) {
	var file weightsFile
	err := json.Unmarshal(bytes.TrimPrefix(data, []byte("\ufeff")), &file)
	switch {
	case err != nil:
		return nil, fmt.Errorf("not a whole file of DQN weights: %w", err)
	case file.Format != weightsFormat:
		return nil, fmt.Errorf("not DQN weights: the format is %.40q, not %q", file.Format, weightsFormat)
	case file.Version != weightsVersion:
		return nil, fmt.Errorf("the weights are of version %v, and this program reads version %d",
			file.Version, weightsVersion)
	}
	var w Weights
	if err := readLayer("hidden", file.Hidden, units, w.network.hidden); err != nil {
		return nil, err
	}
	if err := readLayer("output", file.Output, levels, w.network.output); err != nil {
		return nil, err
	}
	return &w, nil
}

func readLayer(name string, rows [][]*float64, want int, into func(int) []float64) error {
	if len(rows) != want {
		return fmt.Errorf("the weights have another shape: the %s layer has %d rows, not %d", name, len(rows), want)
	}
	for i, row := range rows {
		if len(row) != len(into(i)) {
			return fmt.Errorf("the weights have another shape: row %d of the %s layer has %d numbers, not %d",
				i+1, name, len(row), len(into(i)))
		}
		for j, weight := range row {
			if weight == nil || math.Abs(*weight) > maxWeight {
				return fmt.Errorf("weight %d in row %d of the %s layer must be a number within ±%.0f",
					j+1, i+1, name, maxWeight)
			}
			into(i)[j] = *weight
		}
	}
	return nil
}

// Encode returns the weights as JSON, with a line for each unit. It keeps every digit.
func (w *Weights) Encode() []byte {
	text := fmt.Appendf(nil, "{\n  \"format\": %q,\n  \"version\": %d", weightsFormat, weightsVersion)
	text = appendLayer(text, "hidden", units, w.network.hidden)
	text = appendLayer(text, "output", levels, w.network.output)
	return append(text, "\n}\n"...)
}

func appendLayer(text []byte, name string, rows int, row func(int) []float64) []byte {
	text = fmt.Appendf(text, ",\n  %q: [", name)
	for i := range rows {
		text = append(text, "\n    ["...)
		for _, weight := range row(i) {
			text = append(strconv.AppendFloat(text, weight, 'g', -1, 64), ", "...)
		}
		text = append(bytes.TrimSuffix(text, []byte(", ")), "],"...)
	}
	return append(bytes.TrimSuffix(text, []byte(",")), "\n  ]"...)
}
