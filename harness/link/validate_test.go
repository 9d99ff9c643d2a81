package link

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRefusesBadDescriptions(t *testing.T) {
	good := Constant(mbps)
	for want, config := range map[string]Config{
		"no capacity":           {},
		"at least one step":     {Capacity: Steps()},
		"is negative":           {Capacity: Constant(-mbps)},
		"step 1 needs a length": {Capacity: Steps(Step{Rate: mbps}, Step{Rate: mbps})},
		"start offset -1s":      {Capacity: good.From(-sec)},
		"delay -1ms":            {Capacity: good, Delay: -ms},
		"loss 5 is not between": {Capacity: good, Loss: 5},
		"loss NaN":              {Capacity: good, LossChanges: []LossChange{{Loss: math.NaN()}}},
		"in order of time":      {Capacity: good, DelayChanges: []DelayChange{{At: sec}, {}}},
		"not both":              {Capacity: good, Queue: Queue{Size: 1, Time: 1}},
		"needs a rate":          {Capacity: good, Policer: Policer{Bucket: 9000}},
		"no full packet":        {Capacity: good, Policer: Policer{Rate: mbps}},
		"needs a slot":          {Capacity: good, Burst: Burst{BadLoss: 1}},
		"end after it starts":   {Capacity: good, Outages: []Span{{2 * sec, sec}}},
	} {
		_, err := New(config)
		require.ErrorContains(t, err, want)
	}
}
