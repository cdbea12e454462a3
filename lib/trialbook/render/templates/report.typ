// The house style. `front` and `colours` are defined above this, and the report's blocks follow it.

#let (fill, on-fill, ink, tint, rule) = colours.map(rgb)
#let (body-ink, grey, amber, cream) = ("#1f2328", "#4d555e", "#6b4700", "#fdf3d7").map(rgb)
#let sans = ("Liberation Sans", "DejaVu Sans", "Libertinus Serif", "New Computer Modern Math")
#let mono = ("DejaVu Sans Mono", ..sans)

#set document(title: front.title, author: front.evaluators, date: none)
#set text(font: sans, size: 10pt, fill: body-ink, lang: "en", region: "GB", hyphenate: false, ligatures: false)
// A letter that these fonts lack must be an error, not matplotlib's placeholder.
#set text(fallback: false)
#set par(leading: 0.7em, spacing: 1.35em)
#set list(indent: 0.4em, body-indent: 0.7em, spacing: 1em, marker: (text(fill: ink)[•], text(fill: ink)[–]))
#set enum(indent: 0.2em, body-indent: 0.6em, spacing: 1em, numbering: n => text(fill: ink, weight: "bold")[#n.])
#set terms(hanging-indent: 1.2em, spacing: 1em)
#set footnote.entry(separator: line(length: 25%, stroke: 0.5pt + rule), indent: 0pt)
#show footnote.entry: set text(size: 8pt)
#show raw: set text(font: mono)
#show math.equation: set text(font: ("New Computer Modern Math", ..sans.slice(0, 2)), size: 1.08em)

#show heading: set text(fill: ink, size: 10pt)
#show heading: set par(leading: 0.45em)
#show heading: set block(above: 15pt, below: 8pt)
#show heading.where(level: 1): set text(size: 19pt)
#show heading.where(level: 1): it => block(
  width: 100%, above: 30pt, below: 13pt, inset: (bottom: 8pt), stroke: (bottom: 1.2pt + fill), sticky: true, it.body,
)
#show heading.where(level: 2): set text(size: 13pt)
#show heading.where(level: 2): set block(above: 20pt, below: 10pt)
#show heading.where(level: 3): set text(size: 10.5pt, fill: body-ink)
#show heading.where(level: 4): set text(style: "italic", fill: body-ink)

#set figure(numbering: none, gap: 7pt)
#set figure.caption(position: top)
#show figure: set block(breakable: true)
#show figure.caption: it => block(width: 100%, sticky: true, align(left, text(size: 9.5pt, it.body)))

#let caption(label, words) = if label == none { words } else [#text(fill: ink, weight: "bold", label + ":") #words]
#let notes(items) = if items.len() > 0 {
  set text(size: 8pt, fill: grey)
  set par(leading: 0.5em, spacing: 0.75em)
  block(above: 7pt, width: 100%, align(left, items.map(par).join()))
}
#let exhibit(whole, body) = {
  // What may split starts on a page only if there is room for its first few rows.
  if not whole { block(height: 130pt, above: 16pt, below: 0pt, breakable: false) + v(-130pt) }
  block(width: 100%, above: if whole { 16pt } else { 0pt }, below: 17pt, breakable: not whole, body)
}

// It is tried at the foot of the page that cites it. If it fits there it stays in the text, and if not it heads the next
// page. It takes the same room wherever it goes, so the pages settle at once.
#let afloat(name, fills-a-page, body) = {
  block(height: 0pt, above: 0pt, below: 1.35em, width: 100%)[#metadata(none) <cited>]
  context {
    let (found, cited) = (query(name), query(selector(<cited>).before(here())))
    if found != () and cited != () and found.first().location().page() <= cited.last().location().page() { body } else {
      let side = if found == () { bottom } else { top }
      place(side, float: true, clearance: 30pt, if fills-a-page { block(height: 95%, body) } else { body })
    }
  }
}

// In a header's first cell, which is repeated on each page. It takes no room, so it cannot move a page break.
#let continued(name, inset) = context if here().page() > query(selector(figure).before(here())).last().location().page() {
  place(top + left, dx: -inset, dy: -17pt, box(width: 12cm, align(left, text(size: 9.5pt, fill: ink, weight: "bold", name))))
}

#let head(spanner, above, body, ..place) = table.cell(fill: fill, ..place, {
  above
  set text(fill: on-fill, weight: "bold")
  if spanner { block(width: 100%, outset: (bottom: 4pt), stroke: (bottom: 0.5pt + on-fill), body) } else { body }
})
#let group(columns, body) = table.cell(colspan: columns, fill: tint, align: left, text(fill: ink, weight: "bold", body))
#let tabulate(widths, size, padding, heads, last, beneath, ..cells) = {
  set text(size: size, number-width: "tabular")
  set par(leading: 0.5em)
  set table.cell(breakable: false)
  table(
    columns: widths,
    inset: (x: padding, y: 4.6pt),
    // Header cells are outlined in their own colour, or a viewer shows hairlines between them.
    stroke: (_, y) => if y < heads { 0.4pt + fill } else { (bottom: 0.5pt + rule) },
    ..if heads == 0 { (table.hline(stroke: 0.9pt + ink),) },
    ..cells,
    if last.len() == 0 { table.hline(stroke: 0.9pt + ink) } else if beneath.len() == 0 {
      table.footer(repeat: false, ..last, table.hline(stroke: 0.9pt + ink))
    } else {
      let cell = table.cell(colspan: widths.len(), stroke: none, inset: (x: 0pt, top: 7pt, bottom: 0pt), notes(beneath))
      table.footer(repeat: false, ..last, table.hline(stroke: 0.9pt + ink), cell)
    },
  )
}

#let callout(kind, whole, body) = {
  let (edge, ground) = if kind == "warning" { (rgb("#b7791f"), rgb("#fdf6e3")) } else { (ink, tint) }
  set text(size: 9.5pt)
  block(width: 100%, fill: ground, stroke: (left: 2.5pt + edge), inset: (x: 11pt, y: 9pt), breakable: not whole, body)
}
#let key(title, whole, body) = exhibit(whole, {
  if title != none {
    block(width: 100%, fill: fill, inset: (x: 12pt, y: 8pt), below: 0pt, sticky: true, text(fill: on-fill, weight: "bold", size: 11pt, title))
  }
  set enum(spacing: 1.15em)
  block(width: 100%, fill: tint, inset: 12pt, above: 0pt, body)
})
#let quotation(body) = block(stroke: (left: 2pt + rule), inset: (left: 11pt, y: 3pt), text(fill: grey, body))
#let verbatim(size, words) = block(width: 100%, fill: rgb("#f5f6f8"), inset: 8pt, {
  show raw: set text(size: size)
  raw(words, block: true)
})
#let unwritten(label, hint) = {
  box(fill: cream, radius: 2pt, inset: (x: 4pt), outset: (y: 2.8pt), text(size: 8pt, weight: "bold", fill: amber, label))
  text(size: 9pt, fill: grey)[ #h(2pt)#hint]
}
#let past-contents = state("past-contents", false)
#let heading-note(body) = context if past-contents.get() { footnote(body) }
#let symbols(picture) = box(inset: (y: -0.15em), baseline: 0.05em, picture)
#let displayed(alt, maths) = layout(room => {
  let wide = measure(math.equation(block: true, alt: alt, maths.body)).width
  set text(size: 1em * calc.min(1, room.width / (wide + 1pt)))
  block(width: 100%, inset: (y: 2pt), math.equation(block: true, alt: alt, maths.body))
})

#let marks = {
  if front.synthetic != none { text(fill: amber, weight: "bold", front.synthetic) }
}
#set page(
  paper: "a4",
  margin: (x: 2cm, top: 2.4cm, bottom: 2.2cm),
  header: text(size: 8pt, fill: grey, grid(
    columns: (1fr, auto), column-gutter: 2em, front.running, if front.draft { text(fill: amber, weight: "bold")[Draft] },
  )),
  footer: context text(size: 8pt, fill: grey)[#marks #h(1fr) #counter(page).display()],
)

#page(header: none, footer: text(size: 10pt, marks), background: place(top, {
  block(width: 100%, height: 18.5cm, fill: fill, below: 0pt)
  block(width: 100%, height: 0.35cm, fill: rule, above: 0pt)
}), {
  block(width: 100%, height: 14.4cm, below: 3.8cm, align(bottom, {
    set text(fill: on-fill)
    set par(leading: 0.42em)
    if front.draft {
      block(stroke: 0.8pt + on-fill, inset: (x: 9pt, y: 6pt), below: 24pt, text(size: 11pt, weight: "bold")[Draft])
    }
    let length = front.title.clusters().len()
    show title: set text(size: if length > 140 { 22pt } else if length > 60 { 28pt } else { 36pt }, weight: "bold")
    title(front.title)
    if front.subtitle != "" { block(above: 22pt, text(size: 18pt, front.subtitle)) }
  }))
  grid(
    columns: (1fr, auto),
    column-gutter: 1.5cm,
    {
      set text(size: if front.evaluators.len() > 8 { 10pt } else { 12pt })
      if front.date != "" { block(below: 16pt, text(size: 14pt, weight: "bold", fill: ink, front.date)) }
      front.evaluators.join(if front.evaluators.len() > 8 { "; " } else { linebreak() })
    },
    front.logo,
  )
})

#if front.contents > 0 {
  // A long list is set closer, to stay on its page.
  let gap = if front.contents > 50 { 4.2pt } else if front.contents > 40 { 5.6pt } else { 7.5pt }
  // The usual entry has a word joiner, which some viewers then copy along with every digit.
  show outline.entry: it => link(it.element.location(), it.indented(none, [#it.body() #box(width: 1fr, it.fill) #it.page()]))
  show outline.entry: set block(above: gap)
  show outline.entry: set text(size: if front.contents > 50 { 9pt } else { 10pt })
  show outline.entry.where(level: 1): set block(above: gap * 1.7)
  show outline.entry.where(level: 1): set text(weight: "bold", fill: ink)
  show outline.entry.where(level: 1): set outline.entry(fill: none)
  set outline.entry(fill: text(fill: rule.darken(20%), repeat(gap: 2.5pt)[.]))
  outline(title: [Contents], depth: 2, indent: 1.2em)
  pagebreak(weak: true)
}
#past-contents.update(true)

