//! Generates the stub through which a page calls a service: a global object, or an ES module.

use std::collections::BTreeMap;

use wirebean_remote::Export;

use super::bundle::bundle;
use crate::settings::Settings;
use crate::value::{Js, Syntax, is_identifier, quoted};

/// Returns a JSON array with the name and the number of parameters of each method. An overloaded
/// method appears once, with its highest number of parameters.
fn method_table(export: &Export) -> String {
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

/// Returns a classic script that defines the service as a global object.
pub(super) fn script(export: &Export, settings: &Settings) -> String {
    let path = quoted(&settings.path);
    let name = quoted(export.name());
    let methods = method_table(export);
    let statement = format!("installStub({path}, {name}, {methods});");
    bundle(&[include_str!("../../browser/stub.js")], &statement)
}

/// Returns an ES module whose default export is the service. If possible, the module also exports
/// the service under its own name.
pub(super) fn module(export: &Export) -> String {
    let name = export.name();
    let to_base = "../".repeat(1 + name.matches('/').count());
    let named_export = if can_be_named_export(name) {
        format!(", service as {name}")
    } else {
        String::new()
    };

    let quoted_name = quoted(name);
    let methods = method_table(export);
    format!(
        "import engine from \"{to_base}engine.mjs\";\n\n\
         const service = engine._service({quoted_name}, {methods});\n\
         export {{ service as default{named_export} }};\n"
    )
}

pub(super) fn can_be_named_export(name: &str) -> bool {
    is_identifier(name) && name != "default"
}
