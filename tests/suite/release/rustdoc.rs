//! Reads the public API from the HTML of `cargo doc`. Rustdoc's JSON output would leave out every
//! re-export.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

use crate::support::process::command;

const AUTO_TRAITS: [&str; 5] = ["Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe"];

/// The folder that `cargo doc` has written.
pub(super) struct Documentation {
    folder: PathBuf,
}

impl Documentation {
    pub(super) async fn build() -> Self {
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
        let mut cargo = command(env!("CARGO"));
        cargo.args(["doc", "--locked", "--quiet", "--workspace", "--no-deps"]);
        cargo.args(["--features", "wirebean/full", "--target-dir"]);
        // CI runs `cargo doc` with the same flags, and so reuses this build.
        cargo.arg(target).env("RUSTDOCFLAGS", "-D warnings");
        // There is no timeout, because a cold `cargo doc` is slow.
        let built = cargo.output().await.unwrap();
        let errors = String::from_utf8_lossy(&built.stderr);
        assert!(built.status.success(), "{errors}");
        Self {
            folder: target.join("doc"),
        }
    }

    /// Returns one line for each item and for each of its members. Each line starts with the item's
    /// path.
    pub(super) fn api(&self) -> Vec<String> {
        let unexported = self.unexported_names();
        let mut lines = Vec::new();
        for (path, page) in self.items("wirebean") {
            let html = self.read(&format!("wirebean/{page}"));
            let members = members(&html, &unexported);
            lines.extend(members.iter().map(|member| format!("{path}: {member}")));
        }
        // Rustdoc gives these re-exports no pages of their own.
        for module in ["prelude", "remote::over_http"] {
            let index = self.read(&format!(
                "wirebean/{}/index.html",
                module.replace("::", "/")
            ));
            let paths = texts(&index, "<code>pub use ", ";</code>");
            let names = paths.iter().filter_map(|path| path.rsplit("::").next());
            lines.extend(names.map(|name| format!("{module}: {name}")));
        }
        lines
    }

    /// Returns the path and the page of each item of a crate.
    pub(super) fn items(&self, crate_name: &str) -> BTreeSet<(String, String)> {
        let link = Regex::new(r#"<li><a href="([\w/.]+\.html)">([\w:]+)</a>"#).unwrap();
        let index = self.read(&format!("{crate_name}/all.html"));
        let links = link.captures_iter(&index);
        links
            .map(|found| (found[2].to_owned(), found[1].to_owned()))
            .collect()
    }

    /// Returns the types and traits that the inner crates share, and that an application cannot
    /// name.
    fn unexported_names(&self) -> BTreeSet<String> {
        let names_in = |crate_name: &str| -> BTreeSet<String> {
            let items = self.items(crate_name).into_iter();
            let names = items.map(|(path, _)| path.rsplit("::").next().unwrap().to_owned());
            names
                .filter(|name| name.starts_with(char::is_uppercase))
                .collect()
        };
        let mut inner = BTreeSet::new();
        for entry in self.folder.read_dir().unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            if name.starts_with("wirebean_") {
                inner.extend(names_in(&name));
            }
        }
        &inner - &names_in("wirebean")
    }

    fn read(&self, page: &str) -> String {
        std::fs::read_to_string(self.folder.join(page)).unwrap()
    }
}

fn members(page: &str, unexported: &BTreeSet<String>) -> Vec<String> {
    let headers = |id: &str, tag: &str| {
        let opening = format!(r#"<{tag} class="code-header">"#);
        BTreeSet::from_iter(texts(section(page, id), &opening, &format!("</{tag}>")))
    };
    let mut members = declaration(page, unexported);

    // The page of an alias repeats the variants of the aliased type.
    if !members[0].starts_with("pub type") {
        let variants = headers("variants", "h3").into_iter();
        members.extend(variants.map(|variant| format!("variant {variant}")));
    }
    let fields = texts(section(page, "fields"), "§</a><code>", "</code>");
    members.extend(fields.iter().map(|field| format!("field {field}")));
    for (kind, id) in [
        ("required", "required-associated-consts"),
        ("required", "required-associated-types"),
        ("required", "required-methods"),
        ("provided", "provided-methods"),
    ] {
        let items = headers(id, "h4").into_iter();
        members.extend(items.map(|item| format!("{kind} {item}")));
    }
    members.extend(headers("implementations", "h4"));

    let mut impls = headers("trait-implementations", "h3");
    let foreign = headers("foreign-impls", "h3").into_iter();
    impls.extend(foreign.filter(|header| header.contains(" Inject for ")));
    impls.retain(|header| {
        let mut words = header.split(|character: char| !character.is_alphanumeric());
        !words.any(|word| word == "StructuralPartialEq" || unexported.contains(word))
    });
    members.extend(impls);

    let automatic = headers("synthetic-implementations", "h3");
    for name in AUTO_TRAITS {
        let implements = |header: &String| header.contains(&format!(" {name} for"));
        if automatic.iter().any(implements) {
            members.push(format!("is {name}"));
        }
    }
    members
}

/// Returns the head of the item's declaration. For a macro, its attributes or its rules follow.
fn declaration(page: &str, unexported: &BTreeSet<String>) -> Vec<String> {
    let whole = texts(page, r#"<pre class="rust item-decl">"#, "</pre>").remove(0);
    let (head, body) = whole.split_once(" {").unwrap_or((&whole, ""));
    let bounds = head
        .split(" + ")
        .filter(|bound| !unexported.contains(*bound));
    let mut lines = vec![Vec::from_iter(bounds).join(" + ")];
    if head.starts_with("#[derive") {
        let attributes = body.split(' ').filter(|word| word.starts_with("#["));
        lines.extend(attributes.map(|attribute| format!("attribute {attribute}")));
    } else if head.starts_with("macro_rules!") {
        let rules = body.split("=> { ... };").map(str::trim);
        let rules = rules.filter(|rule| *rule != "}");
        lines.extend(rules.map(|rule| format!("rule {rule}")));
    }
    lines
}

fn section<'a>(page: &'a str, id: &str) -> &'a str {
    let rest = page.split_once(&format!(r#"<h2 id="{id}""#));
    rest.map_or("", |(_, rest)| rest.split("<h2 id=").next().unwrap())
}

/// Returns the plain text between each `opening` and the next `closing`.
fn texts(html: &str, opening: &str, closing: &str) -> Vec<String> {
    static MARKUP: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?s)<summary.*?</summary>|<a href="[^"]*" class="tooltip".*?</a>|<[^>]*>"#)
            .unwrap()
    });
    let text = |rest: &str| {
        let element = rest.split(closing).next().unwrap();
        let element = element.replace("<div", " <div").replace("</div>", " ");
        let plain = MARKUP.replace_all(&element, "");
        let text = Vec::from_iter(plain.split_whitespace()).join(" ");
        let text = text.replace("( ", "(").replace(", )", ")");
        let text = text.replace("&lt;", "<").replace("&gt;", ">");
        let text = text.replace("&quot;", "\"");
        text.replace("&#39;", "'").replace("&amp;", "&")
    };
    html.split(opening).skip(1).map(text).collect()
}
