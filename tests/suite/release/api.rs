//! The public API, as `cargo doc` shows it. Its JSON would leave out all that is re-exported.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

use regex::Regex;

use crate::support::process::{command, repository};

/// The text of each element that `opening` starts and `closing` ends.
fn texts(html: &str, opening: &str, closing: &str) -> Vec<String> {
    let noise = r#"(?s)<summary.*?</summary>|<a href="[^"]*" class="tooltip".*?</a>|<[^>]*>"#;
    let (noise, spaces) = (Regex::new(noise).unwrap(), Regex::new(r"\s+").unwrap());
    let text = |element: &str| {
        let element = element
            .split(closing)
            .next()
            .unwrap()
            .replace("<div", " <div");
        let bare = noise.replace_all(&element, "");
        let text = spaces.replace_all(bare.trim(), " ");
        let text = text.replace("( ", "(").replace(", )", ")");
        let text = text.replace("&lt;", "<").replace("&gt;", ">");
        let text = text.replace("&quot;", "\"");
        text.replace("&#39;", "'").replace("&amp;", "&")
    };
    html.split(opening).skip(1).map(text).collect()
}

fn describe(page: &str) -> String {
    let between = |start: &str| {
        let section = page.split_once(&format!(r#"<h2 id="{start}""#))?.1;
        section.split("<h2 id=").next()
    };
    let mut lines = texts(page, r#"<pre class="rust item-decl">"#, "</pre>");
    let own = between("implementations").unwrap_or_default();
    lines.extend(BTreeSet::from_iter(texts(
        own,
        r#"<h4 class="code-header">"#,
        "</h4>",
    )));

    let impls = |start| {
        texts(
            between(start).unwrap_or_default(),
            r#"<h3 class="code-header">"#,
            "</h3>",
        )
    };
    let mut traits = BTreeSet::from_iter(impls("trait-implementations"));
    traits.extend(
        impls("foreign-impls")
            .into_iter()
            .filter(|line| line.contains(" Inject for ")),
    );
    traits.retain(|line| !line.contains("StructuralPartialEq"));
    lines.extend(traits);

    let automatic = impls("synthetic-implementations");
    let has = |name: &&str| {
        automatic
            .iter()
            .any(|line| line.contains(&format!(" {name} for")))
    };
    let automatic = Vec::from_iter(["Send", "Sync", "Unpin"].into_iter().filter(has));
    lines.extend((!automatic.is_empty()).then(|| automatic.join(" + ")));
    lines.iter().map(|line| format!("    {line}\n")).collect()
}

#[tokio::test]
#[ignore = "slow: runs `cargo doc`"]
async fn the_public_api_is_as_listed() {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap();
    let mut cargo = command(env!("CARGO"));
    cargo.args([
        "doc",
        "--locked",
        "--quiet",
        "--workspace",
        "--no-deps",
        "--features",
        "wirebean/full",
        "--target-dir",
    ]);
    // As in CI, which then has nothing left to build.
    cargo.env("RUSTDOCFLAGS", "-D warnings");
    let built = cargo
        .arg(target)
        .current_dir(repository())
        .output()
        .await
        .unwrap();
    assert!(
        built.status.success(),
        "{}",
        String::from_utf8_lossy(&built.stderr)
    );

    let read =
        |page: &str| std::fs::read_to_string(target.join("doc/wirebean").join(page)).unwrap();
    let (index, mut listing) = (read("all.html"), String::new());
    let link = Regex::new(r#"<li><a href="([\w/.]+\.html)">([\w:]+)</a>"#).unwrap();
    let items = link.captures_iter(&index).map(|found| found.extract().1);
    for [name, page] in BTreeSet::from_iter(items.map(|[page, name]| [name, page])) {
        write!(listing, "{name}\n{}", describe(&read(page))).unwrap();
    }
    let prelude = texts(&read("prelude/index.html"), "<code>pub use ", "</code>");
    write!(listing, "prelude\n    {}", prelude.join("\n    ")).unwrap();
    assert_text!("public_api", listing);
}
