package learned

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
	"github.com/brisk-rtc/brisk/reinject"
)

const (
	// units is the width of the hidden layer.
	units = 16
	// The parameters are the hidden layer's rows and then the output layer's. A row ends with its bias.
	hiddenRow, outputRow = inputs + 1, units + 1
	parameters           = units*hiddenRow + levels*outputRow

	// squareMemory is RMSProp's decay of the mean squared gradient at each step.
	squareMemory = 0.99
	// minSquare keeps RMSProp from magnifying a gradient that is nearly zero.
	minSquare = 1e-6
)

// network maps a state to the value (Q) of each level, through one hidden layer of ReLUs.
// The same type holds a gradient.
type network [parameters]float64

func (n *network) hidden(unit int) []float64 { return n[unit*hiddenRow:][:hiddenRow] }

func (n *network) output(i int) []float64 { return n[units*hiddenRow+i*outputRow:][:outputRow] }

// randomise gives the hidden layer He's initialisation, and the outputs values near zero.
func (n *network) randomise(random *rand.Rand) {
	for i := range n {
		scale := 0.01
		if i < units*hiddenRow {
			scale = math.Sqrt(2.0 / hiddenRow)
		}
		n[i] = scale * random.NormFloat64()
	}
}

func (n *network) activations(s *state) (active [units]float64) {
	for unit := range active {
		active[unit] = max(affine(n.hidden(unit), s[:]), 0)
	}
	return active
}

func (n *network) values(s *state) (values perLevel) {
	active := n.activations(s)
	for i := range values {
		values[i] = affine(n.output(i), active[:])
	}
	return values
}

// addGradient adds the gradient of (Q(s, level) - target)²/2 to sum.
func (n *network) addGradient(sum *network, s *state, level int, target float64) {
	active, row := n.activations(s), n.output(level-1)
	residual := affine(row, active[:]) - target
	addScaled(sum.output(level-1), active[:], residual)
	for unit, activation := range active {
		if activation > 0 {
			addScaled(sum.hidden(unit), s[:], residual*row[unit])
		}
	}
}

// descend takes one step of RMSProp, and updates squares, the mean squared gradients.
func (n *network) descend(gradient, squares *network, rate float64) {
	for i, g := range gradient {
		squares[i] = max(squareMemory*squares[i]+(1-squareMemory)*g*g, minSquare)
		n[i] -= rate * g / math.Sqrt(squares[i])
	}
}

// affine returns the product of a row and x, plus the row's bias.
func affine(row, x []float64) float64 {
	sum := row[len(x)]
	for i, value := range x {
		sum += row[i] * value
	}
	return sum
}

// addScaled adds scale times the gradient of [affine] to a row.
func addScaled(row, x []float64, scale float64) {
	for i, value := range x {
		row[i] += scale * value
	}
	row[len(x)] += scale
}

const (
	// inputs is the length of a state.
	inputs = 6
	// lossMemory is the time over which the loss rate is averaged. At 1 Mbps that is 100 packets.
	lossMemory = time.Second
)

// state is what the DQN sees when a round starts. Each input is scaled to lie between about 0 and 2.
// Stored weights depend on these inputs, so a change to them needs a new weightsVersion.
type state [inputs]float64

// observer measures the part of the state that a [reinject.Loss] lacks.
type observer struct {
	// packets and lost are counts, discounted by their age at agedAt.
	packets, lost float64
	agedAt        time.Time
}

func (o *observer) onFeedback(feedback congestion.Feedback) {
	weight := filter.Decay(feedback.At.Sub(o.agedAt), lossMemory)
	o.agedAt = feedback.At
	o.packets = weight*o.packets + float64(len(feedback.Acks)+len(feedback.Lost))
	o.lost = weight*o.lost + float64(len(feedback.Lost))
}

func (o *observer) observe(loss reinject.Loss) state {
	rtt := loss.Path.RTT
	bdp := max(loss.Rate.Over(rtt.Min), congestion.MaxPacket)
	return state{
		3 * o.lost / max(o.packets, 1),
		1 / float64(max(loss.Round, 1)),
		math.Log1p(rtt.Min.Seconds()*100) / 4,
		1 - float64(rtt.Min)/float64(max(rtt.Smoothed, rtt.Min, 1)),
		math.Log1p(loss.Rate.Mbps()) / 4,
		min(float64(loss.Path.InFlight)/float64(bdp), 4) / 4,
	}
}
