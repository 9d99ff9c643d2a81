// Package interop tests a Brisk sender against receivers that others wrote.
//
// Chromium and a stock Pion receiver are part of every test run. Firefox, aiortc and the test of
// each codec with sound need the build tag "interop". A test skips if its receiver is not installed,
// except where CI=true.
package interop
