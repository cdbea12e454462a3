-- Reads {job, items} as JSON and writes the converted items as JSON.

local function write(blocks, format, options)
  options = options or {}
  options.wrap_text = "none"
  return (pandoc.write(pandoc.Pandoc(blocks), format, options):gsub("%s+$", ""))
end

local function html(text)
  return pandoc.RawInline("html", text)
end

local function without_comments(text)
  return (text:gsub("<!%-%-.-%-%->", ""))
end

local function escaped(text)
  return (text:gsub("&", "&amp;"):gsub("<", "&lt;"):gsub('"', "&quot;"))
end

-- In "$5-$6" the dollars are prices: maths is never followed at once by a digit.
local function prices(inlines)
  for index, this in ipairs(inlines) do
    local next = inlines[index + 1]
    if this.t == "Math" and this.mathtype == "InlineMath" and next and next.t == "Str" and next.text:find("^%d") then
      inlines[index] = pandoc.Str("$" .. this.text .. "$")
    end
  end
  return inlines
end

-- pandoc names symbols as an older Typst did (sect, angle.l). The characters themselves always work.
local function with_characters(typst, mathml)
  local characters = {}
  for character in mathml:gmatch("<m[io][^>]*>([\xE2][\x80-\xBF][\x80-\xBF])</m") do
    characters[write({ pandoc.Plain(pandoc.Math("InlineMath", character)) }, "typst"):sub(2, -2)] = character
  end
  local P, R = lpeg.P, lpeg.R
  local escape, letters = P("\\") * 1, R("az", "AZ") ^ 1
  local name = letters * (P(".") * letters) ^ 0
  return lpeg.Cs((escape + P('"') * (escape + (1 - P('"'))) ^ 0 * '"' + name * "(" + name / characters + 1) ^ 0):match(typst)
end

local jobs = {}

-- Maths and footnotes are left as elements of our own, since each format sets them in its own way.
local function as_html(blocks)
  return write(blocks:walk({
    Math = function(math)
      local display = math.mathtype == "DisplayMath" and "block" or ""
      return html('<tb-math display="' .. display .. '">' .. escaped(math.text) .. "</tb-math>")
    end,
  }):walk({
    Note = function(note) return html("<tb-footnote>" .. write(note.content, "html") .. "</tb-footnote>") end,
  }), "html")
end

-- One Markdown cell as HTML. Each is read alone, as Jupyter reads it.
function jobs.markdown(source)
  local blocks = pandoc.read(source, "gfm+smart-emoji-yaml_metadata_block-alerts-task_lists").blocks
  blocks = blocks:walk({
    RawInline = function(raw) return pandoc.Str(without_comments(raw.text)) end,
    RawBlock = function(raw) return pandoc.Para(pandoc.Str(without_comments(raw.text))) end,
    CodeBlock = function(code) return pandoc.CodeBlock(code.text) end,
    Inlines = prices,
  }):walk({
    -- pandoc would write a file that is not an image as something that is passed over in silence.
    Image = function(image)
      local alt = pandoc.utils.stringify(image.caption)
      return html(('<img src="%s" alt="%s" title="%s">'):format(escaped(image.src), escaped(alt), escaped(image.title)))
    end,
  })
  return as_html(blocks)
end

local function title_of(reference)
  return (pandoc.utils.stringify(reference.title or ""):lower():gsub("%W", ""))
end

-- Every reference, the keys of the evaluator's own, and a citation of each source of the methods.
-- A source that the evaluator has too is listed once, as they have it.
local function read_library(item)
  local references, keys, by_title = pandoc.List(), pandoc.List(), {}
  for _, file in ipairs(item.files) do
    local ok, read = pcall(pandoc.read, file.text, file.format)
    if not ok or #(read.meta.references or {}) == 0 then
      return { fault = { file = file.name, reason = ok and "it holds no references." or tostring(read) } }
    end
    for _, reference in ipairs(read.meta.references) do
      references:insert(reference)
      keys:insert(pandoc.utils.stringify(reference.id or ""))
      by_title[title_of(reference)] = keys[#keys]
    end
  end
  local methods = pandoc.List()
  for _, source in ipairs(pandoc.read(item.sources, "csljson").meta.references or {}) do
    local key = by_title[title_of(source)]
    if not key then
      key = pandoc.utils.stringify(source.id)
      references:insert(source)
    end
    methods:insert(pandoc.Citation(key, "NormalCitation"))
  end
  return { references = references, keys = keys, methods = methods }
end

-- A document's citations, in order, and its list of references.
function jobs.citations(item)
  local library = read_library(item)
  if library.fault then return library end
  local citations, blocks = pandoc.List(), pandoc.Blocks({})
  for index, text in ipairs(item.texts) do
    local read, unknown = pandoc.read(text, "markdown-raw_html-raw_tex-example_lists").blocks, pandoc.List()
    read:walk({
      Cite = function(cite)
        for _, citation in ipairs(cite.citations) do
          if not library.keys:includes(citation.id) then unknown:insert(citation.id) end
        end
      end,
    })
    citations:insert({ unknown = unknown })
    if #unknown == 0 then blocks:insert(pandoc.Div(read, { index = tostring(index) })) end
  end

  local meta = { references = library.references, lang = "en-GB", nocite = pandoc.Inlines(pandoc.Cite({}, library.methods)) }
  if item.style then
    pandoc.mediabag.insert("style.csl", "application/xml", item.style.text)
    meta.csl = "style.csl"
  end
  local ok, cited = pcall(pandoc.utils.citeproc, pandoc.Pandoc(blocks, meta))
  if not ok then return { fault = { file = (item.style or item.files[1]).name, reason = tostring(cited) } } end

  local references = pandoc.List()
  -- A numbered style puts the number and the rest of each entry in boxes, which would become separate lines.
  local unboxed = cited.blocks:walk({ Span = function(span) return span.content end })
  unboxed:walk({
    Div = function(div)
      if div.attributes.index then
        citations[tonumber(div.attributes.index)].html = as_html(div.content)
      elseif div.classes:includes("csl-entry") then
        references:insert(as_html(div.content))
      end
    end,
  })
  return { citations = citations, references = references, keys = library.keys }
end

-- One equation in every form that the documents need.
function jobs.math(item)
  local function as(kind) return { pandoc.Plain(pandoc.Math(kind, item.tex)) } end
  local blocks = as(item.display == "" and "InlineMath" or "DisplayMath")
  local mathml = write(blocks, "html", { html_math_method = "mathml" })
  return {
    mathml = mathml,
    typst = with_characters(write(blocks, "typst"), mathml),
    alt = write(as("InlineMath"), "plain"),
  }
end

local request = pandoc.json.decode(io.read("a"), false)
io.write(pandoc.json.encode(pandoc.List(request.items):map(function(item) return jobs[request.job](item) end)))
