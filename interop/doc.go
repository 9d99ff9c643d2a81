// Package interop tests Brisk against browsers, servers, cameras and publishers that others wrote.
//
// The tests need the build tag "interop". One skips if its program is not installed, except where CI=true.
package interop
