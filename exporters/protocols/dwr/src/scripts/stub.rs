//! A service as a page calls it: a global object, or an ES module.

use std::collections::BTreeMap;

use wirebean_remote::Export;

use super::bundle::join;
use crate::settings::Settings;
use crate::value::{Js, Syntax, is_identifier, quoted};

/// Each method with the count of its parameters; of overloads, the highest.
fn methods(export: &Export) -> String {
    let mut counts = BTreeMap::new();
    for method in export.service().methods() {
        let count = counts.entry(method.foreign_name()).or_insert(0);
        *count = method.parameters().len().max(*count);
    }
    let pairs = counts
        .into_iter()
        .map(|(name, count)| Js::Array(vec![name.into(), Js::Integer(count as i128)]));
    Js::Array(pairs.collect()).render(Syntax::Json)
}

pub(super) fn script(export: &Export, settings: &Settings) -> String {
    let statement = format!(
        "installStub({}, {}, {});",
        quoted(&settings.path),
        quoted(export.name()),
        methods(export)
    );
    join(&[include_str!("../../browser/stub.js")], &statement)
}

/// The service is its default export, and has its own name too where that can be one.
pub(super) fn module(export: &Export) -> String {
    let (name, up) = (
        export.name(),
        "../".repeat(1 + export.name().matches('/').count()),
    );
    let named = if is_identifier(name) && name != "default" {
        format!(", service as {name}")
    } else {
        String::new()
    };
    format!(
        "import engine from \"{up}engine.mjs\";\n\nconst service = engine._service({}, {});\nexport {{ service as default{named} }};\n",
        quoted(name),
        methods(export),
    )
}
