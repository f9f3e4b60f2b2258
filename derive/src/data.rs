//! `#[data]`.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::{Attribute, Fields, Ident, Item, Meta, Result, parse_quote};

use crate::attributes::fail_at_macro;

/// Adds the derives that a `#[data]` type needs, and leaves the rest to them.
pub(crate) fn expand(arguments: TokenStream, item: &mut Item) -> Result<TokenStream> {
    let attributes = match item {
        Item::Struct(item) => {
            add_schemas_for_custom_fields(&mut item.fields);
            &mut item.attrs
        }
        Item::Enum(item) => {
            for variant in &mut item.variants {
                add_schemas_for_custom_fields(&mut variant.fields);
            }
            &mut item.attrs
        }
        _ => return fail_at_macro("`#[data]` goes on a struct or an enum"),
    };

    // The derive comes first, because a helper attribute such as `#[serde]` has to follow it.
    let missing = missing_derives(attributes);
    let derive = parse_quote!(#[derive(#(#missing,)* ::wirebean::__private::Shaped)]);
    attributes.insert(0, derive);
    attributes.push(parse_quote!(#[serde(crate = "::wirebean::__private::remote::serde")]));
    attributes.push(parse_quote!(#[schemars(crate = "::wirebean::__private::remote::schemars")]));
    let options = Ident::new(crate::shape::OPTIONS, proc_macro2::Span::call_site());
    attributes.push(parse_quote!(#[#options(#arguments)]));
    Ok(TokenStream::new())
}

/// Returns the paths of those derives of serde and schemars that the user has not written.
fn missing_derives(attributes: &[Attribute]) -> Vec<TokenStream> {
    let support = quote!(::wirebean::__private::remote);
    let derives = [
        ("Serialize", quote!(#support::serde::Serialize)),
        ("Deserialize", quote!(#support::serde::Deserialize)),
        ("JsonSchema", quote!(#support::schemars::JsonSchema)),
    ];
    derives
        .into_iter()
        .filter(|(name, _)| !mentions(attributes, "derive", name))
        .map(|(_, path)| path)
        .collect()
}

/// Adds `#[schemars(with = ..)]` to each field that has `#[serde(with = "module")]`.
///
/// Without the addition, schemars treats the module as a type, and its output fails to compile.
fn add_schemas_for_custom_fields(fields: &mut Fields) {
    for field in fields {
        let attributes = &mut field.attrs;
        let has_own_schema = mentions(attributes, "schemars", "with")
            || mentions(attributes, "schemars", "schema_with");
        if has_own_schema || !mentions(attributes, "serde", "with") {
            continue;
        }

        let schema_type = if mentions(attributes, "serde", "\"serde_bytes\"") {
            "::std::vec::Vec<u8>"
        } else {
            "::wirebean::__private::remote::Anything"
        };
        attributes.push(parse_quote!(#[schemars(with = #schema_type)]));
    }
}

/// Returns whether the token `word` appears at the top level of some `#[name(..)]`.
fn mentions(attributes: &[Attribute], name: &str, word: &str) -> bool {
    let is_word =
        |token: TokenTree| !matches!(token, TokenTree::Group(_)) && token.to_string() == word;
    attributes.iter().any(|attribute| match &attribute.meta {
        Meta::List(list) if list.path.is_ident(name) => {
            list.tokens.clone().into_iter().any(is_word)
        }
        _ => false,
    })
}
