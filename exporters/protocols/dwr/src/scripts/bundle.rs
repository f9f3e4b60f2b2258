//! Concatenates the ES modules in `browser/` into classic scripts, so that no bundler is needed.
//!
//! This puts two rules on the modules. Each `import` has to be on one line, and no two modules of
//! one script may declare the same top-level name.

use crate::settings::Settings;
use crate::value::{Js, Syntax};

/// Hand-written clients for DWR 2 search the engine's source for this line, and extract the id.
const DWR2_SESSION_ID_LINE: &str =
    "dwr.engine._origScriptSessionId = \"00000000000000000000000000000000\";";

/// Expands to an array of the sources of the named modules in `browser/<folder>`.
macro_rules! modules {
    ($folder:literal, [$($name:literal),* $(,)?]) => {
        [$(include_str!(concat!("../../browser/", $folder, "/", $name, ".js"))),*]
    };
}

/// Returns a script that runs `statement` in a private scope, which contains all the declarations
/// of `modules`.
pub(super) fn bundle(modules: &[&str], statement: &str) -> String {
    let lines: Vec<_> = modules
        .iter()
        .flat_map(|module| module.lines())
        .filter(|line| !line.starts_with("import "))
        .map(|line| line.strip_prefix("export ").unwrap_or(line))
        .collect();
    let declarations = lines.join("\n");
    format!("(() => {{\n\"use strict\";\n{declarations}\n{statement}\n}})();\n")
}

/// Returns the source of `engine.js`.
pub(super) fn engine(settings: &Settings) -> String {
    let modules = modules!(
        "engine",
        [
            "state",
            "encode",
            "decode",
            "transport",
            "handlers",
            "pushes",
            "batch",
            "call",
            "poll",
            "api",
        ]
    );

    let upload_size = Js::Integer(settings.upload_size.as_u64().into());
    let server_config = Js::object([
        ("path", settings.path.as_str().into()),
        ("debug", Js::Bool(settings.debug)),
        ("uploadSize", upload_size),
    ]);
    let server_config = server_config.render(Syntax::Json);

    let statement = format!("installEngine({server_config});\n{DWR2_SESSION_ID_LINE}");
    bundle(&modules, &statement)
}

/// Returns the source of `util.js`.
pub(super) fn util() -> String {
    let modules = modules!(
        "util",
        [
            "elements", "values", "forms", "lists", "nodes", "extras", "api"
        ]
    );
    bundle(&modules, "installUtil();")
}
