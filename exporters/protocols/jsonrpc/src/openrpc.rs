//! The OpenRPC document that `rpc.discover` returns.

use serde_json::{Value, json};
use wirebean_remote::{Export, JsonSchemas, Method, ValueType};

use crate::codes;

pub(crate) fn document<'a>(exports: impl Iterator<Item = &'a Export>) -> Value {
    let mut schemas = JsonSchemas::draft_07("/components/schemas");
    let mut names = Vec::new();
    let mut methods = Vec::new();
    for export in exports {
        names.push(export.name());
        for method in export.methods() {
            methods.push(describe_method(export, method, &mut schemas));
        }
    }

    json!({
        "openrpc": "1.3.2",
        // The specification requires a version, but a trait has none.
        "info": { "title": names.join(", "), "version": "unversioned" },
        "methods": methods,
        "components": { "schemas": schemas.into_definitions() },
    })
}

fn describe_method(export: &Export, method: &'static Method, schemas: &mut JsonSchemas) -> Value {
    let mut parameters = Vec::new();
    for parameter in method.parameters() {
        let value_type = parameter.value_type();
        parameters.push(json!({
            "name": parameter.name(),
            "required": value_type.absent().is_none(),
            "schema": schema(value_type, schemas),
        }));
    }
    let first_paragraph = method.docs().split("\n\n").next().unwrap_or_default();

    json!({
        "name": format!("{}.{}", export.name(), method.name()),
        "tags": [{ "name": export.name(), "description": export.service().docs() }],
        "summary": first_paragraph.replace('\n', " "),
        "description": method.docs(),
        "paramStructure": "either",
        "params": parameters,
        "result": { "name": "result", "schema": schema(method.output(), schemas) },
        "errors": [{ "code": codes::HANDLER_ERROR, "message": method.error().name() }],
        "x-error-schema": schema(method.error(), schemas),
        "x-idempotent": method.is_idempotent(),
        "x-roles": method.roles(),
    })
}

/// Returns the JSON schema of a type. A type without `#[data]` has no schema, so only its name is
/// given.
fn schema(value_type: &ValueType, schemas: &mut JsonSchemas) -> Value {
    schemas
        .of(value_type)
        .unwrap_or_else(|| json!({ "title": value_type.name() }))
}
