//! Small pieces of HTML. Arguments named `html` are markup; all others are escaped here.

use crate::text::escape;

/// Numbers and the words between them, with `2.9e-7` set as a power of ten.
pub(super) fn numbers(text: &str) -> String {
    let words: Vec<String> = (text.split(' '))
        .map(|word| match word.split_once('e') {
            Some((mantissa, exponent)) if word.parse::<f64>().is_ok() => {
                format!("{mantissa}&#8239;&times;&#8239;10<sup>{exponent}</sup>")
                    .replace('-', "&minus;")
            }
            None if word.parse::<f64>().is_ok() => word.replace('-', "&minus;"),
            _ => escape(word),
        })
        .collect();
    words.join(" ")
}

pub(super) fn note(text: &str) -> String {
    format!("<p class=\"note\">{}</p>\n", escape(text))
}

/// A titled section, or nothing if there is nothing to put in it.
pub(super) fn section(title: &str, html: &str) -> String {
    if html.is_empty() {
        return String::new();
    }
    format!("<section><h2>{}</h2>\n{html}</section>\n", escape(title))
}

/// A table whose columns are set right from `first_number` on.
pub(super) fn table(
    head_html: &[impl AsRef<str>],
    rows_html: &[Vec<String>],
    first_number: usize,
) -> String {
    let row = |tag: &str, cells: &mut dyn Iterator<Item = &str>| {
        let cells = cells.enumerate().map(|(column, cell)| {
            let class = if column < first_number {
                ""
            } else {
                " class=\"right\""
            };
            format!("<{tag}{class}>{cell}</{tag}>")
        });
        format!("<tr>{}</tr>\n", cells.collect::<String>())
    };
    let head = row("th", &mut head_html.iter().map(AsRef::as_ref));
    let body: String = rows_html
        .iter()
        .map(|cells| row("td", &mut cells.iter().map(String::as_str)))
        .collect();
    format!(
        "<div class=\"scroll\"><table><thead>{head}</thead><tbody>\n{body}</tbody></table></div>\n"
    )
}

/// A table of names and values.
pub(super) fn pairs(pairs: &[[String; 2]]) -> String {
    let rows: String = (pairs.iter())
        .map(|[name, value]| {
            format!(
                "<tr><td>{}</td><td>{}</td></tr>\n",
                escape(name),
                escape(value)
            )
        })
        .collect();
    format!("<table class=\"pairs\">\n{rows}</table>\n")
}

pub(super) fn figure(html: &str, caption: &str) -> String {
    format!(
        "<figure>{html}<figcaption>{}</figcaption></figure>\n",
        escape(caption)
    )
}

/// An entry of a legend: its class, its shape and its label.
pub(super) type Key = (&'static str, &'static str, &'static str);

pub(super) fn legend(entries: &[Key]) -> String {
    let entries = entries.iter().map(|(class, shape, label)| {
        format!(
            "<span><svg width=\"24\" height=\"16\" aria-hidden=\"true\">\
             <path class=\"{class}\" d=\"M12 8{shape}\"/></svg>{label}</span>"
        )
    });
    format!("<p class=\"legend\">{}</p>", entries.collect::<String>())
}
