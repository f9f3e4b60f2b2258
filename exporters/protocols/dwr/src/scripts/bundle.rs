//! Joins the modules in `browser/` into plain scripts, so that serving them needs no bundler.
//!
//! For that, each `import` is on one line, and no two modules of a script declare the same name.

use crate::settings::Settings;
use crate::value::{Js, Syntax};

macro_rules! modules {
    ($folder:literal: $($name:literal)*) => {
        [$(include_str!(concat!("../../browser/", $folder, "/", $name, ".js"))),*]
    };
}

/// Runs `statement` in a scope that has all that the `modules` declare.
pub(super) fn join(modules: &[&str], statement: &str) -> String {
    let lines = modules
        .iter()
        .flat_map(|module| module.lines())
        .filter(|line| !line.starts_with("import "));
    let lines = Vec::from_iter(lines.map(|line| line.strip_prefix("export ").unwrap_or(line)));
    format!(
        "(() => {{\n\"use strict\";\n{}\n{statement}\n}})();\n",
        lines.join("\n")
    )
}

pub(super) fn engine(settings: &Settings) -> String {
    let modules = modules!("engine": "state" "encode" "decode" "transport" "handlers" "pushes" "batch" "call" "poll" "api");
    let served = Js::object([
        ("path", settings.path.as_str().into()),
        ("debug", Js::Bool(settings.debug)),
        (
            "uploadSize",
            Js::Integer(settings.upload_size.as_u64().into()),
        ),
    ]);
    // Clients that are written by hand for DWR 2 cut this line out of the script.
    let for_old_clients = "dwr.engine._origScriptSessionId = \"00000000000000000000000000000000\";";
    join(
        &modules,
        &format!(
            "installEngine({});\n{for_old_clients}",
            served.render(Syntax::Json)
        ),
    )
}

pub(super) fn util() -> String {
    join(
        &modules!("util": "elements" "values" "forms" "lists" "nodes" "extras" "api"),
        "installUtil();",
    )
}
