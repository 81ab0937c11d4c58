package promises

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

func publicFolders(packages map[string]Package) (folders []string) {
	for folder, p := range packages {
		if p[0].Name.Name != "main" && !slices.Contains(strings.Split(folder, "/"), "internal") && !strings.HasPrefix(folder, "tools/") {
			folders = append(folders, folder)
		}
	}
	slices.Sort(folders)
	return folders
}

func TestPromisedAPI(t *testing.T) {
	var paths []string
	for _, folder := range publicFolders(Packages(t)) {
		paths = append(paths, path.Join(Module, folder))
	}
	list := exec.Command(testenv.Program(t, "go", "golang"), append([]string{"list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, paths...)...)
	list.Stderr = os.Stderr
	compiled := map[string]string{}
	for line := range strings.Lines(string(must(list.Output()))) {
		importPath, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		compiled[importPath] = file
	}
	from := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })

	var entries []string
	for _, path := range paths {
		entries = append(entries, api(must(from.Import(path)))...)
	}
	for _, entry := range entries {
		if strings.Contains(entry, "/internal/") {
			t.Errorf("no user can name this type: %s", entry)
		}
	}
	Check(t, "api.txt", entries)
}

// api lists what another module can depend on. That leaves out the names of
// parameters, and takes in promoted fields and methods.
func api(p *types.Package) (entries []string) {
	add := func(format string, args ...any) {
		entries = append(entries, p.Name()+": "+fmt.Sprintf(format, args...))
	}
	spell := func(t types.Type) string { return types.TypeString(withoutNames(t), types.RelativeTo(p)) }
	signature := func(f types.Object) string { return f.Name() + strings.TrimPrefix(spell(f.Type()), "func") }

	var addFields func(owner string, t types.Type)
	addFields = func(owner string, t types.Type) {
		if pointer, ok := t.(*types.Pointer); ok {
			t = pointer.Elem()
		}
		s, _ := t.Underlying().(*types.Struct)
		for i := 0; s != nil && i < s.NumFields(); i++ {
			field := s.Field(i)
			if field.Exported() {
				add("field %s.%s %s", owner, field.Name(), strings.TrimSpace(spell(field.Type())+" "+s.Tag(i)))
			}
			if field.Embedded() {
				addFields(owner, field.Type())
			}
		}
	}
	addType := func(name string, t types.Type) {
		switch underlying := t.Underlying().(type) {
		case *types.Interface: // as one entry, since a new method breaks those who implement it
			var methods []string
			for method := range underlying.Methods() {
				methods = append(methods, signature(method))
			}
			add("type %s interface { %s }", spell(t), strings.Join(methods, "; "))
			return
		case *types.Struct:
			add("type %s struct", spell(t))
			addFields(name, t)
			opaque := slices.ContainsFunc(slices.Collect(underlying.Fields()), func(f *types.Var) bool { return !f.Exported() })
			mayGrowAnyField := strings.HasSuffix(name, "Config") || strings.HasSuffix(name, "Options")
			if types.Comparable(t) && !opaque && !mayGrowAnyField {
				add("type %s is comparable", name)
			}
		default:
			add("type %s %s", spell(t), spell(underlying))
		}
		for selection := range types.NewMethodSet(types.NewPointer(t)).Methods() {
			if method := selection.Obj(); method.Exported() && types.NewMethodSet(t).Lookup(p, method.Name()) != nil {
				add("method (%s) %s", name, signature(method))
			} else if method.Exported() {
				add("method (*%s) %s", name, signature(method))
			}
		}
	}

	for _, name := range slices.DeleteFunc(p.Scope().Names(), func(name string) bool { return !token.IsExported(name) }) {
		switch object := p.Scope().Lookup(name).(type) {
		case *types.Const:
			value := object.Val().ExactString()
			if object.Val().Kind() == constant.Float {
				rounded, _ := constant.Float64Val(object.Val())
				value = fmt.Sprint(rounded)
			}
			add("const %s %s = %s", name, spell(object.Type()), value)
		case *types.Var:
			add("var %s %s", name, spell(object.Type()))
		case *types.Func:
			add("func %s", signature(object))
		case *types.TypeName:
			if object.IsAlias() {
				add("type %s = %s", name, spell(types.Unalias(object.Type())))
			}
			addType(name, object.Type())
		}
	}
	return entries
}

func withoutNames(t types.Type) types.Type {
	s, ok := t.(*types.Signature)
	if !ok || s.TypeParams() != nil { // type parameters cannot be bound to a second signature
		return t
	}
	strip := func(tuple *types.Tuple) *types.Tuple {
		var unnamed []*types.Var
		for v := range tuple.Variables() {
			unnamed = append(unnamed, types.NewParam(token.NoPos, nil, "", withoutNames(v.Type())))
		}
		return types.NewTuple(unnamed...)
	}
	return types.NewSignatureType(nil, nil, nil, strip(s.Params()), strip(s.Results()), s.Variadic())
}

func TestTheAPIListingMissesNothing(t *testing.T) {
	const source = `package p
		const A, b, C = 1 << 4, 2, 0.5
		var V func(n int)
		func F(x ...byte) (err error) { return }
		type I interface{ error; M() }
		type inner struct{ X int }
		func (inner) Promoted() {}
		type S struct{ inner; Y []S; z int }
		func (*S) M() {}
		func (*S) hidden() {}
		type Open struct{ N Kind }
		type Kind uint8`
	const want = `p: const A untyped int = 16
p: const C untyped float = 0.5
p: field Open.N Kind
p: field S.X int
p: field S.Y []S
p: func F(...byte) error
p: method (*S) M()
p: method (S) Promoted()
p: type I interface { Error() string; M() }
p: type Kind uint8
p: type Open is comparable
p: type Open struct
p: type S struct
p: var V func(int)
`
	positions := token.NewFileSet()
	file := must(parser.ParseFile(positions, "p.go", source, 0))
	if got := lines(api(must(new(types.Config).Check("p", positions, []*ast.File{file}, nil)))); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
