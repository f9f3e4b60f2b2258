//! Each link in the manual leads somewhere.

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

#[test]
fn every_link_has_its_target_and_every_page_is_in_the_readme() {
    let readme = repository().join("README.md");
    let pages = repository().join("docs").read_dir().unwrap();
    let pages = pages.map(|entry| entry.unwrap().path());
    let link = Regex::new(r"\]\(([^):#]*)#?([^):]*)\)").unwrap();
    for page in pages
        .filter(|path| path.extension().unwrap() == "md")
        .chain([readme.clone()])
    {
        let text = std::fs::read_to_string(&page).unwrap();
        for (whole, [path, anchor]) in link.captures_iter(&text).map(|found| found.extract()) {
            let target = match path {
                "" => page.clone(),
                path => page.parent().unwrap().join(path),
            };
            let is_there = target.exists() && (anchor.is_empty() || has_heading(&target, anchor));
            assert!(is_there, "{whole} in {}", page.display());
        }
        if page != readme {
            let name = page.file_name().unwrap().display();
            assert_says!(
                std::fs::read_to_string(&readme).unwrap(),
                format!("(docs/{name})")
            );
        }
    }
}
