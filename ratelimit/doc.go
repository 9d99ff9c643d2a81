// Package ratelimit finds token-bucket policers on a path, and keeps a sender within them.
//
// A policer drops what exceeds its rate and delays nothing, so a controller that watches delay
// never sees it. The method follows Zhu et al., "R-TCP: A Framework to Optimize TCP Performance
// Over Rate-Limiting Networks" (NSDI 2026), whose equations the comments cite.
//
// A [Detector] only watches acks and losses. To act on what it finds, wrap any controller:
//
//	capped := ratelimit.NewClient().Wrap(controller)
//
// Connections that are wrapped by one [Client] share its detector and split its cap.
// [NewPaperClient] is the paper's method unchanged, for comparison.
//
// Nothing here does I/O, reads a clock or takes a lock.
package ratelimit
