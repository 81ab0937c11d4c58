//go:build !amd64 || purego

package lfsr

func update(c, b, recent []slice, discrepancy, grow *slice) {
	updateGeneric(c, b, recent, discrepancy, grow)
}
