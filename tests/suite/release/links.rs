//! Checks that the target of each link in the manual exists.

use std::path::Path;

use regex::Regex;

use crate::support::process::repository;

fn has_heading(page: &Path, anchor: &str) -> bool {
    let text = std::fs::read_to_string(page).unwrap();
    let mut headings = text.lines().filter(|line| line.starts_with('#'));
    headings.any(|line| {
        line.trim_start_matches(['#', ' '])
            .to_lowercase()
            .replace(' ', "-")
            == anchor
    })
}

/// Checks that the target of each relative link in `page` exists, and returns the number of links.
fn check_links(page: &Path) -> usize {
    let link = Regex::new(r"\]\(([^):#]*)#?([^):]*)\)").unwrap();
    let text = std::fs::read_to_string(page).unwrap();

    let mut checked = 0;
    for (whole, [path, anchor]) in link.captures_iter(&text).map(|found| found.extract()) {
        let target = match path {
            "" => page.to_owned(),
            path => page.parent().unwrap().join(path),
        };
        let exists = target.exists() && (anchor.is_empty() || has_heading(&target, anchor));
        assert!(exists, "{whole} in {}", page.display());
        checked += 1;
    }
    checked
}

#[test]
fn every_link_has_its_target_and_every_page_is_in_the_readme() {
    let readme = repository().join("README.md");
    assert!(check_links(&readme) > 0, "the pattern matches no link");

    let files = repository().join("docs").read_dir().unwrap();
    let files = files.map(|entry| entry.unwrap().path());
    let pages = Vec::from_iter(files.filter(|path| path.extension().unwrap() == "md"));
    assert!(!pages.is_empty(), "`docs` has no page");

    let readme_text = std::fs::read_to_string(&readme).unwrap();
    for page in pages {
        check_links(&page);
        let name = page.file_name().unwrap().display();
        assert_says!(readme_text, format!("(docs/{name})"));
    }
}
