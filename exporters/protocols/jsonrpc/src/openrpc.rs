//! The OpenRPC document that `rpc.discover` gives.

use schemars::SchemaGenerator;
use schemars::generate::SchemaSettings;
use serde_json::{Value, json};
use wirebean_remote::{Export, Method, ValueType};

use crate::codes;

pub(crate) fn document<'a>(exports: impl Iterator<Item = &'a Export>) -> Value {
    let settings = SchemaSettings::draft07()
        .with(|settings| settings.definitions_path = "/components/schemas".into());
    let mut generator = settings.into_generator();
    let (mut names, mut methods) = (Vec::new(), Vec::new());
    for export in exports {
        names.push(export.name());
        methods.extend(
            export
                .service()
                .methods()
                .iter()
                .map(|method| describe(export, method, &mut generator)),
        );
    }
    json!({
        "openrpc": "1.3.2",
        // The specification wants a version, and a trait has none.
        "info": { "title": names.join(", "), "version": "unversioned" },
        "methods": methods,
        "components": { "schemas": generator.take_definitions(true) },
    })
}

fn describe(export: &Export, method: &'static Method, generator: &mut SchemaGenerator) -> Value {
    let mut parameters = Vec::new();
    for parameter in method.parameters() {
        let of = parameter.value_type();
        parameters.push(json!({ "name": parameter.name(), "required": of.absent().is_none(), "schema": schema(of, generator) }));
    }
    json!({
        "name": format!("{}.{}", export.name(), method.name()),
        "tags": [{ "name": export.name(), "description": export.service().docs() }],
        "summary": method.docs().split("\n\n").next().unwrap_or_default().replace('\n', " "),
        "description": method.docs(),
        "paramStructure": "either",
        "params": parameters,
        "result": { "name": "result", "schema": schema(method.output(), generator) },
        "errors": [{ "code": codes::HANDLER_ERROR, "message": method.error().name() }],
        "x-error-schema": schema(method.error(), generator),
        "x-idempotent": method.is_idempotent(),
        "x-roles": method.roles(),
    })
}

/// A type without `#[data]` has only its name to show.
fn schema(of: &ValueType, generator: &mut SchemaGenerator) -> Value {
    let Some(mut schema) = of.schema(generator) else {
        return json!({ "title": of.name() });
    };
    generator
        .transforms_mut()
        .for_each(|transform| transform.transform(&mut schema));
    schema.to_value()
}
