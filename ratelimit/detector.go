package ratelimit

import (
	"cmp"
	"math"
	"time"

	"github.com/brisk-rtc/brisk/congestion"
	"github.com/brisk-rtc/brisk/internal/core/filter"
)

// Evidence is in nats: the log of the odds against other kinds of loss.
const (
	// certain is the evidence that makes a detection by itself.
	certain = 16
	// likely is the evidence at which the sender is held back while the rest comes in.
	likely = 7
	// Heavy loss makes waiting costly, so the evidence needed falls by urgency times the ratio of
	// dropped to delivered bytes, and by maxUrgency at most.
	urgency    = 2.5
	maxUrgency = 3.5
	// Each episode that fits no bucket was another chance for random loss to fit one. So the evidence needed grows with
	// the log of such failures in about the last failureMemory.
	failureWeight = 2.5
	failureMemory = 20 * time.Second

	// A detection is confirmed once the bucket has run out as predicted probesToConfirm times, each
	// after at least minRest without a drop.
	probesToConfirm = 2
	minRest         = 250 * time.Millisecond
	// maxUnconfirmed ends a detection that nothing confirms or refutes.
	maxUnconfirmed = 8 * time.Second
	// maxOtherLoss ends an unconfirmed detection if packets that have tokens are lost this often,
	// relative to the loss rate of its episode.
	maxOtherLoss = 0.15

	// Under minRate a flow delivers a few packets a second, and any losses fit some line. No video needs such a cap.
	minRate = 50 * congestion.Kbps

	// liftedAbove is by how much deliveries must exceed the rate, since the bucket was last empty,
	// for a detection to be withdrawn.
	liftedAbove = 0.15
)

// Detector finds a token-bucket policer from the acks and losses of a video stream.
// It takes constant memory and allocates nothing. The zero value is ready to use.
//
// Unlike the paper's, it needs neither heavy loss nor an abrupt fall in throughput,
// and it can find a policer again after one has gone.
type Detector struct {
	// newest is when the newest packet with a known outcome was sent. All state is as of then.
	newest     time.Time
	bursts     bursts
	dispersion dispersion
	episode    episode
	// failures counts the recent episodes that fitted no rate, as of the start of the current one.
	failures float32

	// bucket is known from the detection on, confirmed or not.
	bucket bucket
	// age is how long ago the bucket was detected.
	age time.Duration
	// onsetLoss is the share of bytes dropped in the episode that it came from.
	onsetLoss float32
	// probes counts the times that it ran out after a rest.
	probes    int32
	confirmed bool
	// adopted says that the bucket came from the current episode.
	adopted bool
}

// OnFeedback takes a report.
func (d *Detector) OnFeedback(fb congestion.Feedback) {
	d.bucket.unreported(totalSize(fb.Unreported))
	for f := range filter.Outcomes(fb) {
		d.take(f, fb.Path.RTT.Min)
	}
	if d.bucket.known() && d.refuted() {
		d.bucket, d.confirmed = bucket{}, false
	}
}

// Limit returns the policer, or zero if none is detected.
// Its tokens are those that the newest reported packet left behind.
func (d *Detector) Limit() congestion.Limit {
	return congestion.Limit{Rate: d.bucket.rate, Bucket: d.bucket.size, Tokens: max(d.bucket.level, 0)}
}

func (d *Detector) take(f filter.Outcome, minRTT time.Duration) {
	d.newest = cmp.Or(d.newest, f.SentAt)
	if f.SentAt.Before(d.newest) {
		if f.Dropped {
			return // A drop that is reported out of order says nothing of the bucket's level now.
		}
		f.SentAt = d.newest
	}
	elapsed := f.SentAt.Sub(d.newest)
	d.newest = f.SentAt
	if d.bucket.known() {
		d.age += elapsed
		d.bucket.refill(elapsed)
	}
	if f.Dropped {
		d.bursts.Add(elapsed, 0)
		d.drop(f)
		return
	}
	d.bursts.Add(elapsed, f.Size)
	d.dispersion.Add(f)
	if d.bucket.known() {
		d.bucket.pass(f)
	}
	if d.episode.open() && !d.episode.pass(f, minRTT) {
		d.failEpisode()
	}
}

func (d *Detector) drop(f filter.Outcome) {
	if d.episode.open() && !d.episode.drop(f) {
		d.failEpisode()
	}
	if !d.episode.open() {
		d.failures *= float32(math.Exp(-float64(f.SentAt.Sub(d.episode.start)) / float64(failureMemory)))
		d.episode, d.adopted = newEpisode(f), false
	}
	if !d.explains(f) && d.convincing() {
		d.adopt()
	}
	if d.adopted && d.episode.evidence >= certain || d.probes >= probesToConfirm {
		d.confirmed = d.bucket.known()
	}
}

// explains gives a drop to the known bucket, and reports whether that can have caused it.
func (d *Detector) explains(f filter.Outcome) bool {
	if !d.bucket.known() {
		return false
	}
	lastEmpty := d.bucket.emptyAt
	explained := d.bucket.drop(f)
	if d.bucket.emptyAt.Sub(lastEmpty) >= minRest {
		d.probes++
	}
	return explained
}

func (d *Detector) failEpisode() {
	d.episode.dropped = 0
	d.failures++
}

// convincing reports whether the current episode is reason enough to hold the sender back.
func (d *Detector) convincing() bool {
	e := &d.episode
	if !e.measurable() || e.rate() < minRate || d.dispersion.SlowerThan(e.rate().Scale(minLineRate)) {
		return false
	}
	needed := likely + failureWeight*math.Log1p(float64(d.failures))
	if !d.confirmed {
		needed -= min(urgency*float64(e.dropped)/float64(e.passed), maxUrgency)
	}
	return float64(e.evidence) >= needed && !e.overflowsQueue(d.burstSize())
}

// burstSize is the bucket that the deliveries before the episode call for.
func (d *Detector) burstSize() congestion.Bytes {
	rate := d.episode.rate()
	return d.bursts.Deepest(rate).Excess(rate)
}

// adopt takes the current episode's bucket, which has just dropped a packet.
func (d *Detector) adopt() {
	d.bucket = bucket{
		rate:     d.episode.rate(),
		size:     max(d.burstSize(), minBucket),
		baseline: min(d.episode.span, maxBaseline),
		emptyAt:  d.newest,
	}
	d.age, d.onsetLoss, d.probes, d.adopted = 0, d.episode.loss(), 0, true
}

// refuted reports whether the path has stopped behaving like the bucket.
func (d *Detector) refuted() bool {
	b := &d.bucket
	// Heavy random loss keeps lowering the rate of a false detection, until it ends here.
	if b.rate < minRate {
		return true
	}
	// Packets that are spaced at about the rate show a slow link and not a policer. A large bucket overrules that,
	// since a slow link could not have delivered so large a burst.
	if b.size < max(b.rate.Over(time.Second), 2*minBucket) && d.dispersion.SlowerThan(b.rate.Scale(minLineRate)) {
		return true
	}
	deficit := -b.level - b.uncertainty(d.newest)
	if !d.confirmed {
		return deficit > congestion.MaxPacket || b.otherLoss > maxOtherLoss*d.onsetLoss || d.age > maxUnconfirmed
	}
	// If the true rate is a little higher, the bucket holds more than predicted, but at most its size.
	missed := min(b.rate.Scale(liftedAbove).Over(d.newest.Sub(b.emptyAt)), max(b.size, b.rate.Over(time.Second)))
	return deficit > missed+minBucket
}
