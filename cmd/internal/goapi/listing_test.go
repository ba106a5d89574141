package goapi

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ast/astutil"
)

// listing has a line for each thing that another module can use. A change that
// may break such a module changes a line, and any other change only adds some.
type listing struct {
	// exact writes a package as its path and an alias as what it stands for.
	// Two types are then written alike only if they are the same.
	exact bool
	// moved has, for a type that is declared elsewhere, the alias that programs know it by.
	moved map[types.Object]types.Object
	lines []string
	seen  map[types.Object]bool
}

// list describes the exported names, and the hidden types of the module that
// they hand out. A type that the release declared keeps its name from there,
// wherever it is declared now, so a move that leaves an alias changes no line.
func list(exported, released []types.Object, exact bool) []string {
	l := listing{exact: exact, moved: moves(exported, released), seen: map[types.Object]bool{}}
	for _, o := range exported {
		l.object(o)
	}
	slices.Sort(l.lines)
	return l.lines
}

func fullName(o types.Object) string {
	return strings.TrimPrefix(o.Pkg().Path(), module) + "." + o.Name()
}

// moves finds the types that the release declared, and that are aliases now.
// If two of them have become one type, only one keeps its lines: a type switch
// with a case for each no longer compiles.
func moves(exported, released []types.Object) map[types.Object]types.Object {
	declared := map[string]bool{}
	for _, o := range released {
		name, ok := o.(*types.TypeName)
		declared[fullName(o)] = ok && !name.IsAlias()
	}
	moved := map[types.Object]types.Object{}
	for _, o := range exported {
		_, isType := o.(*types.TypeName)
		target, ok := types.Unalias(o.Type()).(*types.Named)
		if isType && ok && declared[fullName(o)] && ours(target.Obj()) && !declared[fullName(target.Obj())] && sameParameters(o.Type(), target) {
			moved[target.Obj()] = o
		}
	}
	return moved
}

// sameParameters tells whether an alias passes its type parameters on as they are.
func sameParameters(t types.Type, target *types.Named) bool {
	alias, ok := t.(*types.Alias)
	if !ok || alias.TypeParams().Len() != target.TypeArgs().Len() {
		return false
	}
	for i := range target.TypeArgs().Len() {
		own := alias.TypeParams().At(i)
		if target.TypeArgs().At(i) != own || !types.Identical(own.Constraint(), target.TypeParams().At(i).Constraint()) {
			return false
		}
	}
	return true
}

func ours(o types.Object) bool {
	return o.Pkg() != nil && strings.HasPrefix(o.Pkg().Path(), module)
}

// known returns the name under which a declaration is listed.
func (l *listing) known(o types.Object) types.Object {
	if alias, ok := l.moved[o]; ok {
		return alias
	}
	return o
}

// movedTo returns the type that o is the listed name of, if o is such an alias.
func (l *listing) movedTo(o types.Object) (*types.Named, bool) {
	target, ok := types.Unalias(o.Type()).(*types.Named)
	if !ok || l.moved[target.Obj()] != o {
		return nil, false
	}
	return target.Origin(), true
}

func (l *listing) add(o types.Object, format string, args ...any) {
	l.lines = append(l.lines, fullName(o)+fmt.Sprintf(format, args...))
}

func (l *listing) object(o types.Object) {
	if l.seen[o] || !ours(o) {
		return
	}
	l.seen[o] = true
	switch o := o.(type) {
	case *types.Const:
		l.add(o, " const %s = %s", l.text(o, o.Type()), o.Val().ExactString())
	case *types.Var:
		l.add(o, " var %s", l.text(o, o.Type()))
	case *types.Func:
		s := o.Signature()
		bare := types.NewSignatureType(nil, nil, nil, s.Params(), s.Results(), s.Variadic())
		l.add(o, "%s %s", l.parameters(o, s.TypeParams()), l.text(o, bare))
	case *types.TypeName:
		if target, ok := l.movedTo(o); ok {
			l.named(o, target)
		} else if alias, ok := o.Type().(*types.Alias); ok {
			l.add(o, "%s type = %s", l.parameters(o, alias.TypeParams()), l.text(o, alias.Rhs()))
		} else if l.known(o) != o {
			l.add(o, " type = %s", l.text(o, o.Type()))
		} else {
			l.named(o, o.Type().(*types.Named))
		}
	}
}

func (l *listing) named(o types.Object, t *types.Named) {
	var kind string
	switch u := t.Underlying().(type) {
	case *types.Struct:
		kind = "struct"
		if types.Comparable(t) {
			kind = "comparable struct"
		}
		for i := range u.NumFields() {
			if f := u.Field(i); f.Embedded() {
				l.add(o, ".%s embedded %s", f.Name(), strings.TrimSpace(l.text(o, f.Type())+" "+wireTags(u.Tag(i))))
			} else if f.Exported() {
				l.add(o, ".%s field %s", f.Name(), strings.TrimSpace(l.text(o, f.Type())+" "+wireTags(u.Tag(i))))
			}
		}
	case *types.Interface:
		// A new method breaks every implementation, so it changes this line.
		var names []string
		for m := range u.Methods() {
			names = append(names, m.Name())
		}
		kind = "interface{" + strings.Join(names, ", ") + "}"
		if !u.IsMethodSet() {
			kind = l.text(o, u)
		}
	default:
		kind = l.text(o, u)
	}
	l.add(o, "%s type %s", l.parameters(o, t.TypeParams()), kind)

	onValue := types.NewMethodSet(t)
	for receiver, set := range map[string]*types.MethodSet{"method": onValue, "pointer method": types.NewMethodSet(types.NewPointer(t))} {
		for m := range set.Methods() {
			if name := m.Obj().Name(); m.Obj().Exported() && (set == onValue || onValue.Lookup(nil, name) == nil) {
				l.add(o, ".%s %s %s", name, receiver, l.text(o, m.Type()))
			}
		}
	}
}

func (l *listing) parameters(o types.Object, list *types.TypeParamList) string {
	var each []string
	for p := range list.TypeParams() {
		each = append(each, p.Obj().Name()+" "+l.text(o, p.Constraint()))
	}
	if each == nil {
		return ""
	}
	return "[" + strings.Join(each, ", ") + "]"
}

// wireTags leaves out the tag that only holds a setting's description.
func wireTags(tag string) string {
	tag, _, _ = strings.Cut(tag, `comment:"`)
	return tag
}

// text writes a type as o's package would, without the names of parameters,
// and lists the module's types in it.
func (l *listing) text(o types.Object, t types.Type) string {
	if basic, ok := t.(*types.Basic); ok {
		return basic.String() // which may be no expression, as "untyped int" is not
	}
	packages := map[string]*types.Package{}
	written := types.TypeString(t, func(p *types.Package) string {
		label := fmt.Sprint("p", len(packages))
		packages[label] = p
		return label
	})
	expr, err := parser.ParseExpr(written)
	if err != nil {
		return t.String()
	}
	rewritten := astutil.Apply(expr, func(c *astutil.Cursor) bool {
		switch n := c.Node().(type) {
		case *ast.FuncType:
			n.Params, n.Results = unnamed(n.Params), unnamed(n.Results)
		case *ast.SelectorExpr:
			declared := packages[n.X.(*ast.Ident).Name].Scope().Lookup(n.Sel.Name)
			c.Replace(ast.NewIdent(l.reference(o, declared)))
			return false
		}
		return true
	}, nil)
	return types.ExprString(rewritten.(ast.Expr))
}

// unnamed drops the names. go/types writes a type after each, so none is lost.
func unnamed(list *ast.FieldList) *ast.FieldList {
	for i := range list.NumFields() {
		list.List[i].Names = nil
	}
	return list
}

// reference writes the name of a declared type as o's package would.
func (l *listing) reference(o, declared types.Object) string {
	alias, ok := declared.Type().(*types.Alias)
	if ok && alias.TypeParams().Len() == 0 {
		target, named := types.Unalias(alias).(*types.Named)
		if l.exact || named && l.moved[target.Obj()] != nil {
			return l.text(o, alias.Rhs())
		}
	}
	declared = l.known(declared)
	l.object(declared)
	switch {
	case declared.Pkg() == o.Pkg():
		return declared.Name()
	case l.exact:
		return fullName(declared)
	default:
		return declared.Pkg().Name() + "." + declared.Name()
	}
}
