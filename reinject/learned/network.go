package learned

import (
	"math"
	"math/rand/v2"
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
