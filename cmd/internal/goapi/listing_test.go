package goapi

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/types"
	"slices"
	"strings"
)

// listing has a line for each thing that another module can use. A change that
// may break such a module changes a line, and any other change only adds some.
type listing struct {
	module string
	lines  []string
	seen   map[types.Object]bool
}

// list describes the packages, and the hidden types of the module that they hand out.
func list(module string, packages ...*types.Package) []string {
	l := listing{module: module, seen: map[types.Object]bool{}}
	for _, p := range packages {
		for _, name := range p.Scope().Names() {
			if o := p.Scope().Lookup(name); o.Exported() {
				l.object(o)
			}
		}
	}
	slices.Sort(l.lines)
	return l.lines
}

func (l *listing) add(o types.Object, format string, args ...any) {
	l.lines = append(l.lines, strings.TrimPrefix(o.Pkg().Path(), l.module)+"."+o.Name()+fmt.Sprintf(format, args...))
}

func (l *listing) object(o types.Object) {
	if l.seen[o] || o.Pkg() == nil || !strings.HasPrefix(o.Pkg().Path(), l.module) {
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
		if alias, ok := o.Type().(*types.Alias); ok {
			l.add(o, "%s type = %s", l.parameters(o, alias.TypeParams()), l.text(o, alias.Rhs()))
		} else {
			l.named(o, o.Type().(*types.Named))
		}
	}
}

func (l *listing) named(o types.Object, t *types.Named) {
	var kind string
	switch u := t.Underlying().(type) {
	case *types.Struct:
		if kind = "struct"; types.Comparable(t) {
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
		if kind = "interface{" + strings.Join(names, ", ") + "}"; !u.IsMethodSet() {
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
	packages := map[string]*types.Package{}
	written := types.TypeString(t, func(p *types.Package) string {
		if packages[p.Name()] = p; p == o.Pkg() {
			return ""
		}
		return p.Name()
	})
	// The compiler names the results of a function that ranges over a function.
	expr, err := parser.ParseExpr(strings.ReplaceAll(written, "#rv", "rv"))
	if err != nil {
		return t.String() // of a constant, such as "untyped int"
	}
	follow := func(p *types.Package, name string) {
		if found, ok := p.Scope().Lookup(name).(*types.TypeName); ok {
			l.object(found)
		}
	}
	ast.Inspect(expr, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncType:
			for _, list := range []*ast.FieldList{n.Params, n.Results} {
				for i := range list.NumFields() {
					list.List[i].Names = nil
				}
			}
		case *ast.SelectorExpr:
			follow(packages[n.X.(*ast.Ident).Name], n.Sel.Name)
			return false
		case *ast.Ident:
			follow(o.Pkg(), n.Name)
		}
		return true
	})
	return types.ExprString(expr)
}
