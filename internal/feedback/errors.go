package feedback

import "fmt"

// A Parameter is an argument of a cipher's constructor.
type Parameter string

const (
	Key  Parameter = "key"
	IV   Parameter = "IV"
	Unit Parameter = "unit"
)

// A ParameterError says which argument a cipher refused, so that a caller can
// name it in its own terms, such as a flag.
type ParameterError struct {
	Package   string
	Parameter Parameter
	Problem   string // the rest of a sentence about it, as in "is 3 bytes; it must be 16"
}

// BadParameter returns a *ParameterError.
func BadParameter(pkg string, parameter Parameter, format string, args ...any) error {
	return &ParameterError{pkg, parameter, fmt.Sprintf(format, args...)}
}

func (e *ParameterError) Error() string {
	return fmt.Sprintf("%s: the %s %s", e.Package, e.Parameter, e.Problem)
}
