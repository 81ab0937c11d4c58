//go:build !amd64 || purego

package lfsr

func update(c, b, window []slice, discrepancy, grow *slice) {
	updateGeneric(c, b, window, discrepancy, grow)
}
