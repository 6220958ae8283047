// Lays out a document from JSON. Every string arrives as data, so no user's text is ever read as markup.
#let data = json(bytes(sys.inputs.data))
#let (ink, quiet, rule, accent) = (rgb("#1c2530"), rgb("#566270"), rgb("#d5dce4"), rgb("#0b62a4"))
#let tones = (
  good: (rgb("#14643a"), rgb("#e2f4e9")),
  bad: (rgb("#a81e25"), rgb("#fde9e9")),
  warn: (rgb("#744b00"), rgb("#fdf2d7")),
)
#let colours(tone) = tones.at(tone, default: (rgb("#434e5a"), rgb("#e9edf1")))

#set document(title: data.title, author: data.utility.name)
#set text(font: "DejaVu Sans", size: 8.8pt, fill: ink, lang: "en", hyphenate: false)
#set par(leading: 0.6em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 19mm, top: 18mm, bottom: 21mm),
  footer: context {
    set text(size: 7pt, fill: quiet)
    grid(columns: (1fr, auto), column-gutter: 12pt, data.footer, counter(page).display("1 / 1", both: true))
  },
)
#show heading.where(level: 1): it => block(above: 20pt, below: 10pt, sticky: true, text(size: 13pt, fill: accent, it.body))
#show heading.where(level: 2): it => block(above: 15pt, below: 8pt, sticky: true, text(size: 10pt, it.body))

#let cell(value) = if type(value) == str { value } else if "tone" in value {
  text(fill: colours(value.tone).first(), weight: "bold", value.text)
} else if value.style == "code" { text(font: "DejaVu Sans Mono", size: 6.4pt, value.text) } else { strong(value.text) }

#let draw = (
  title: b => {
    block(above: 16pt, below: 7pt, text(size: 18pt, weight: "bold", b.text))
    block(below: 14pt, text(size: 10.5pt, fill: quiet, b.subtitle))
  },
  heading: b => heading(level: b.level, b.text),
  text: b => block(sticky: b.sticky, b.text),
  note: b => block(text(size: 7.6pt, fill: quiet, b.text)),
  bullets: b => list(..b.items),
  banner: b => {
    let (strong-colour, light) = colours(b.tone)
    block(width: 100%, fill: light, inset: 11pt, radius: 4pt, above: 12pt, below: 12pt, breakable: false, {
      text(size: 14pt, weight: "bold", fill: strong-colour, b.text)
      linebreak()
      v(0pt)
      b.detail
    })
  },
  facts: b => block(above: 10pt, below: 12pt, breakable: false, grid(
    columns: (1fr,) * b.across,
    gutter: 9pt,
    ..b.items.map(((label, value)) => [#text(size: 7.2pt, fill: quiet, label) \ #value]),
  )),
  addressed: b => block(above: 20pt, below: 16pt, layout(room => {
    let facts = grid(columns: 2, column-gutter: 12pt, row-gutter: 6pt, ..b.items.map(((label, value)) => (text(fill: quiet, label), value)).flatten())
    // A long fact wraps, and leaves the address its room.
    grid(
      columns: (1fr, calc.min(measure(facts).width + 1pt, 0.55 * room.width)),
      column-gutter: 24pt,
      text(size: 10pt)[#strong(b.name) \ #b.address],
      facts,
    )
  })),
  table: b => {
    set text(size: if b.large { 8.8pt } else { 7.8pt })
    table(
      columns: b.columns.map(c => if c.share == 0 { auto } else { c.share * 1fr }),
      align: b.columns.map(c => if c.right { right } else { left }),
      inset: if b.large { 6pt } else { (x: 4pt, y: 4.2pt) },
      stroke: (_, y) => (bottom: (if y == 0 { 0.7pt + quiet } else { 0.4pt + rule })),
      table.header(..b.columns.map(c => table.cell(align: bottom, text(size: 7pt, weight: "bold", fill: quiet, c.label)))),
      ..b.rows.flatten().map(cell),
    )
  },
  chart: b => block(above: 8pt, image(bytes(b.svg), format: "svg", width: 100%, alt: b.alt)),
  drawing: b => layout(room => {
    let picture = image.with(bytes(b.svg), format: "svg", alt: b.alt)
    let own = measure(picture())
    let factor = calc.min(0.8, room.width / own.width, 13cm / own.height)
    align(center, picture(width: own.width * factor))
  }),
  signature: b => {
    v(1fr)
    block(breakable: false, above: 36pt, grid(
      columns: (1fr,) * b.labels.len(),
      column-gutter: 18pt,
      ..b.labels.map(label => block(width: 100%, stroke: (top: 0.5pt + quiet), inset: (top: 4pt), text(size: 7.2pt, fill: quiet, label))),
    ))
  },
  page: b => pagebreak(weak: true),
)

#grid(
  columns: (1fr, auto),
  column-gutter: 16pt,
  align: horizon,
  [#text(size: 12pt, weight: "bold", data.utility.name) \ #text(size: 7.6pt, fill: quiet, data.utility.address)],
  if data.utility.has_logo { image("logo.png", height: 14mm, alt: data.utility.name) },
)
#line(length: 100%, stroke: 1pt + accent)
#for b in data.blocks { draw.at(b.kind)(b) }
