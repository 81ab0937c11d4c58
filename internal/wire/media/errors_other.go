//go:build !unix && !windows

package media

var mediumErrors []error
