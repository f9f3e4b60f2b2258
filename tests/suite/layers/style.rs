//! Checks a rule of style for which clippy has no lint.

use super::{crate_folders, sources};
use crate::support::process::repository;

/// Returns the pattern of each statement in `code` that has the form `let (a, b) = (x, y);`.
///
/// A pattern that can fail, as in `let (Some(a), Some(b)) = (x, y) else`, is not returned.
fn tuple_declarations(code: &str) -> Vec<&str> {
    let mut patterns = Vec::new();
    for statement in code.split("let (").skip(1) {
        let Some((pattern, value)) = statement.split_once(") =") else {
            continue;
        };
        let has_only_names = pattern
            .chars()
            .all(|character| matches!(character, 'a'..='z' | '0'..='9' | '_' | ',' | ' ' | '\n'));
        if has_only_names && value.trim_start().starts_with('(') {
            patterns.push(pattern);
        }
    }
    patterns
}

#[test]
fn only_a_tuple_that_is_built_and_taken_apart_at_once_is_found() {
    let code = "
        let (first, mut second) =
            (1, 2);
        let (sender, receiver) = channel();
        let (Some(host), Some(port)) = (host, port) else { return };
    ";
    assert_eq!(tuple_declarations(code), ["first, mut second"]);
}

#[test]
fn unrelated_variables_have_a_let_statement_each() {
    for folder in crate_folders() {
        for (path, code) in sources(&repository().join(folder).join("src")) {
            let patterns = tuple_declarations(&code);
            assert!(
                patterns.is_empty(),
                "{} declares {patterns:?} as a tuple; write one `let` for each variable",
                path.display()
            );
        }
    }
}
