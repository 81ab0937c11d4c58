package promises

import (
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"slices"
	"testing"
)

// hiddenStatements returns where the header of an if or a switch holds a statement
// that a reader would not look for there. The one statement that belongs in a
// header is a := declaration of something that the header goes on to test.
func hiddenStatements(name, source string) ([]token.Position, error) {
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, name, source, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	var hidden []token.Position
	for node := range ast.Preorder(file) {
		statement, tested := splitHeader(node)
		if statement != nil && !declaresAnyOf(statement, variablesIn(tested)) {
			hidden = append(hidden, positions.Position(statement.Pos()))
		}
	}
	return hidden, nil
}

// splitHeader returns the init statement of an if or a switch, and the code that
// chooses its branch. The statement is nil if the node has none.
func splitHeader(node ast.Node) (statement ast.Stmt, tested []ast.Node) {
	switch n := node.(type) {
	case *ast.IfStmt:
		return n.Init, []ast.Node{n.Cond}
	case *ast.SwitchStmt:
		if n.Tag != nil {
			return n.Init, []ast.Node{n.Tag}
		}
		return n.Init, casesOf(n.Body)
	case *ast.TypeSwitchStmt:
		var subject ast.Node = n.Assign
		if assignment, ok := n.Assign.(*ast.AssignStmt); ok {
			subject = assignment.Rhs[0]
		}
		return n.Init, append(casesOf(n.Body), subject)
	}
	return nil, nil
}

// casesOf returns what follows each "case" of a switch, without the arms' bodies.
func casesOf(body *ast.BlockStmt) (cases []ast.Node) {
	for _, clause := range body.List {
		for _, expression := range clause.(*ast.CaseClause).List {
			cases = append(cases, expression)
		}
	}
	return cases
}

// variablesIn returns the identifiers in some code, except those that follow a
// dot, which name a field or a method.
func variablesIn(code []ast.Node) map[string]bool {
	variables := map[string]bool{}
	selected := map[*ast.Ident]bool{}
	for _, root := range code {
		for node := range ast.Preorder(root) {
			switch n := node.(type) {
			case *ast.SelectorExpr:
				selected[n.Sel] = true
			case *ast.Ident:
				if !selected[n] && n.Name != "_" {
					variables[n.Name] = true
				}
			}
		}
	}
	return variables
}

func declaresAnyOf(statement ast.Stmt, variables map[string]bool) bool {
	declaration, ok := statement.(*ast.AssignStmt)
	if !ok || declaration.Tok != token.DEFINE {
		return false
	}
	return slices.ContainsFunc(declaration.Lhs, func(declared ast.Expr) bool {
		name, ok := declared.(*ast.Ident)
		return ok && variables[name.Name]
	})
}

func TestNoHeaderHidesAStatement(t *testing.T) {
	files := Files(t, ".go")
	for _, name := range slices.Sorted(maps.Keys(files)) {
		hidden, err := hiddenStatements(name, files[name])
		if err != nil {
			t.Error(err)
		}
		for _, position := range hidden {
			t.Errorf("%s: this header hides a statement; put it on a line of its own", position)
		}
	}
}

func TestHiddenStatementsAreFound(t *testing.T) {
	for code, want := range map[string]int{
		"if ok {}":                                   0,
		"if err := f(); err != nil {}":               0,
		"if v, ok := m[k]; ok { g(v) }":              0,
		"if p := f(); p.done {}":                     0,
		"switch n := f(); n {}":                      0,
		"switch n := f(); { case ok, n > 0: }":       0,
		"switch v := f(); v.(type) {}":               0,
		"switch v := f(); w := v.(type) {}":          0,
		"for i = 0; ok; i++ {}":                      0,
		"if err = f(); err != nil {}":                1,
		"if s.id = x; !s.begun {}":                   1,
		"if n += 2; n > 0 {}":                        1,
		"if n++; n > 0 {}":                           1,
		"if f(); ok {}":                              1,
		"if c <- 1; ok {}":                           1,
		"if n := f(); ok { g(n) }":                   1,
		"if n := f(); s.n > 0 { g(n) }":              1,
		"if _, n := f(); g(func(_ int) {}) { g(n) }": 1,
		"if ok {} else if f(); ok {}":                1,
		"g(func() { if f(); ok { if f(); ok {} } })": 2,
		"switch n = f(); n {}":                       1,
		"switch n := f(); kind { case n: }":          1,
		"switch n := f(); { case ok: g(n) }":         1,
		"switch f(); v.(type) {}":                    1,
		"switch v := f(); v := w.(type) {}":          1,
	} {
		hidden, err := hiddenStatements("example.go", "package p\nfunc _() {\n"+code+"\n}")
		if err != nil || len(hidden) != want {
			t.Errorf("%s: found %v, want %d; error %v", code, hidden, want, err)
		}
		if len(hidden) > 0 && hidden[0].Line != 3 {
			t.Errorf("%s: reported at %v, want line 3", code, hidden[0])
		}
	}
	if _, err := hiddenStatements("broken.go", "package p\nfunc {"); err == nil {
		t.Error("a file that does not parse has passed")
	}
}
