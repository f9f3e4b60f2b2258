//! The OpenRPC document that `rpc.discover` gives.

use serde_json::{Value, json};
use wirebean_remote::{Export, JsonSchemas, Method, ValueType};

use crate::codes;

pub(crate) fn document<'a>(exports: impl Iterator<Item = &'a Export>) -> Value {
    let mut schemas = JsonSchemas::draft_07("/components/schemas");
    let (mut names, mut methods) = (Vec::new(), Vec::new());
    for export in exports {
        names.push(export.name());
        methods.extend(
            export
                .methods()
                .map(|method| describe(export, method, &mut schemas)),
        );
    }
    json!({
        "openrpc": "1.3.2",
        // The specification wants a version, and a trait has none.
        "info": { "title": names.join(", "), "version": "unversioned" },
        "methods": methods,
        "components": { "schemas": schemas.into_definitions() },
    })
}

fn describe(export: &Export, method: &'static Method, schemas: &mut JsonSchemas) -> Value {
    let mut parameters = Vec::new();
    for parameter in method.parameters() {
        let of = parameter.value_type();
        parameters.push(json!({ "name": parameter.name(), "required": of.absent().is_none(), "schema": schema(of, schemas) }));
    }
    json!({
        "name": format!("{}.{}", export.name(), method.name()),
        "tags": [{ "name": export.name(), "description": export.service().docs() }],
        "summary": method.docs().split("\n\n").next().unwrap_or_default().replace('\n', " "),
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

/// A type without `#[data]` has only its name to show.
fn schema(of: &ValueType, schemas: &mut JsonSchemas) -> Value {
    schemas
        .of(of)
        .unwrap_or_else(|| json!({ "title": of.name() }))
}
