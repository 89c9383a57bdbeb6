package draft

import (
	"cmp"
	"slices"
	"strings"
)

const (
	lineWidth = 110
	// A list of anchorFrom values or more is written once, and then referred to.
	anchorFrom = 8
)

// printer writes YAML as a person would: on one line what fits, and long lists wrapped.
type printer struct {
	strings.Builder
}

// format returns the text of a file's top map. It uses the tree up.
func format(file *node) string {
	shareLists(file, map[string]*node{}, map[string]bool{})
	var p printer
	p.comment(file.above, "")
	for i, section := range file.items {
		if i > 0 {
			p.WriteString("\n")
		}
		p.comment(section.above, "")
		p.entry(section, "", "")
	}
	return p.String()
}

// shareLists turns each repeat of a long list into an alias of the first.
func shareLists(n *node, first map[string]*node, taken map[string]bool) {
	if !n.isRow() || len(n.items) < anchorFrom {
		for _, item := range n.items {
			shareLists(item, first, taken)
		}
		return
	}
	text := n.flow()
	original := first[text]
	if original == nil {
		first[text] = n
		return
	}
	if original.text == "" {
		name := unique(plain(cmp.Or(original.anchor, n.anchor, original.key)), func(s string) bool { return taken[s] })
		taken[name] = true
		original.text = "&" + name
	}
	n.shape = scalarShape
	n.items = nil
	n.bare = true
	n.text = "*" + original.text[1:]
}

// isRow reports whether the node is a list of scalars. A row's text is its anchor, if it has one.
func (n *node) isRow() bool {
	return n.shape == listShape && !slices.ContainsFunc(n.items, func(item *node) bool { return item.shape != scalarShape })
}

// flow returns the value on one line.
func (n *node) flow() string {
	var parts []string
	for _, item := range n.items {
		part := item.flow()
		if n.shape == mapShape {
			part = quote(item.key) + ": " + part
		}
		parts = append(parts, part)
	}
	switch {
	case n.shape == mapShape:
		return "{" + strings.Join(parts, ", ") + "}"
	case n.shape == listShape:
		return strings.TrimSpace(n.text + " [" + strings.Join(parts, ", ") + "]")
	case n.bare:
		return n.text
	}
	return quote(n.text)
}

// fitsLine reports whether the value can follow so many columns, and lose no comment.
func (n *node) fitsLine(column int) bool {
	if len(n.items) == 0 {
		return true
	}
	return !n.needsLines() && column+len(n.flow()) <= lineWidth
}

// needsLines reports whether the node holds a comment, or a list of more than scalars.
func (n *node) needsLines() bool {
	if n.shape == listShape {
		return !n.isRow()
	}
	return slices.ContainsFunc(n.items, func(item *node) bool {
		return item.above != "" || item.beside != "" || item.needsLines()
	})
}

// entry writes a map's key and value. lead is what starts the first line, and indent the others.
func (p *printer) entry(n *node, lead, indent string) {
	lead += quote(n.key) + ":"
	isSection := indent == "" && n.shape == mapShape && len(n.items) > 0
	if !isSection && n.fitsLine(len(lead)+1) {
		p.line(lead+" "+n.flow(), n.beside)
		return
	}
	p.line(strings.TrimRight(lead+" "+n.text, " "), n.beside)
	p.block(n, indent+"  ")
}

func (p *printer) block(n *node, indent string) {
	if n.isRow() {
		p.wrap(n, indent)
		return
	}
	for _, item := range n.items {
		p.comment(item.above, indent)
		if n.shape == mapShape {
			p.entry(item, indent, indent)
		} else {
			p.element(item, indent)
		}
	}
}

func (p *printer) element(n *node, indent string) {
	if n.shape != mapShape || n.fitsLine(len(indent)+2) {
		p.line(indent+"- "+n.flow(), n.beside)
		return
	}
	p.comment(n.beside, indent)
	p.comment(n.items[0].above, indent)
	p.entry(n.items[0], indent+"- ", indent+"  ")
	p.block(&node{shape: mapShape, items: n.items[1:]}, indent+"  ")
}

func (p *printer) wrap(row *node, indent string) {
	line := indent + "[" + row.items[0].flow()
	for _, item := range row.items[1:] {
		text := item.flow()
		line += ","
		if len(line)+len(text)+2 > lineWidth {
			p.line(line, "")
			line = indent
		}
		line += " " + text
	}
	p.line(line+"]", "")
}

func (p *printer) line(text, comment string) {
	if comment != "" {
		text += " # " + strings.Join(strings.Fields(comment), " ")
	}
	p.WriteString(text + "\n")
}

func (p *printer) comment(text, indent string) {
	for paragraph := range strings.Lines(text) {
		line := indent + "#"
		for word := range strings.FieldsSeq(paragraph) {
			if len(line)+len(word) >= lineWidth && line != indent+"#" {
				p.line(line, "")
				line = indent + "#"
			}
			line += " " + word
		}
		p.line(line, "")
	}
}
