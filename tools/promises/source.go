package promises

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Module is the path of this module.
const Module = "github.com/sssc/sssc"

// Root returns the folder of go.mod, at or above the working directory.
func Root(t *testing.T) string {
	t.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above the working directory:", err)
	return ""
}

// Files returns the repository's files that have one of these extensions, by
// their paths from its root.
func Files(t *testing.T, extensions ...string) map[string]string {
	t.Helper()
	tree, files := os.DirFS(Root(t)), map[string]string{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && (entry.Name()[0] == '.' || name == "dist" || name == "vendor"):
			return fs.SkipDir
		case !entry.IsDir() && slices.Contains(extensions, path.Ext(name)):
			data, err := fs.ReadFile(tree, name)
			files[name] = string(data)
			return err
		}
		return nil
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("found no files that end in %q: %v", extensions, err)
	}
	return files
}

// A Package is the source of one folder for every platform and tag, without its tests.
type Package []*ast.File

// Packages parses the module. A package is named by its folder; the root is ".".
func Packages(t *testing.T) map[string]Package {
	t.Helper()
	packages, positions := map[string]Package{}, token.NewFileSet()
	for name, source := range Files(t, ".go") {
		if name[0] == '_' || strings.Contains(name, "testdata/") || strings.HasSuffix(name, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(positions, name, source, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		packages[path.Dir(name)] = append(packages[path.Dir(name)], file)
	}
	return packages
}

// Imports returns the folders that p imports from this module, and the paths
// that it imports from elsewhere.
func (p Package) Imports() (own, others []string) {
	for _, file := range p {
		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			if folder, ok := strings.CutPrefix(imported+"/", Module+"/"); ok {
				own = append(own, path.Clean(folder))
			} else {
				others = append(others, imported)
			}
		}
	}
	slices.Sort(own)
	slices.Sort(others)
	return slices.Compact(own), slices.Compact(others)
}

// Reach returns the folders from, and all that they import from this module at any depth.
func Reach(packages map[string]Package, from ...string) []string {
	reached := slices.Clone(from)
	for i := 0; i < len(reached); i++ {
		own, _ := packages[reached[i]].Imports()
		reached = append(reached, without(own, reached)...)
	}
	return reached
}

// Inspect calls visit for each node of type N in p.
func Inspect[N ast.Node](p Package, visit func(N)) {
	for _, file := range p {
		for node := range ast.Preorder(file) {
			if n, ok := node.(N); ok {
				visit(n)
			}
		}
	}
}

// Constants returns the literals that p gives to the names that match, by name.
// Match is also told the type that the declaration spells out, if any.
func (p Package) Constants(match func(name, typeName string) bool) map[string]string {
	constants := map[string]string{}
	Inspect(p, func(spec *ast.ValueSpec) {
		typeName := ""
		if ident, ok := spec.Type.(*ast.Ident); ok {
			typeName = ident.Name
		}
		for i, value := range spec.Values {
			if literal, ok := value.(*ast.BasicLit); ok && match(spec.Names[i].Name, typeName) {
				constants[spec.Names[i].Name] = strings.Trim(literal.Value, `"`)
			}
		}
	})
	return constants
}
