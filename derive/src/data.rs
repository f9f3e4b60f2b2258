//! `#[data]`.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::{Attribute, Field, Ident, Item, Meta, Result, parse_quote};

use crate::attributes::misplaced;

pub(crate) fn expand(arguments: TokenStream, item: &mut Item) -> Result<TokenStream> {
    let (attributes, fields): (_, Vec<&mut Field>) = match item {
        Item::Struct(item) => (&mut item.attrs, item.fields.iter_mut().collect()),
        Item::Enum(item) => (
            &mut item.attrs,
            item.variants
                .iter_mut()
                .flat_map(|variant| &mut variant.fields)
                .collect(),
        ),
        _ => return misplaced("`#[data]` goes on a struct or an enum"),
    };
    fields.into_iter().for_each(describe_custom_field);

    let derives = [
        ("serde", "Serialize"),
        ("serde", "Deserialize"),
        ("schemars", "JsonSchema"),
    ];
    let missing = derives
        .into_iter()
        .filter(|(_, name)| !mentions(attributes, "derive", name));
    let paths = missing.map(|(source, name)| {
        let [source, name] =
            [source, name].map(|word| Ident::new(word, proc_macro2::Span::call_site()));
        quote!(::wirebean::__private::remote::#source::#name)
    });
    // First, because a helper attribute such as `#[serde]` has to follow its derive.
    let derive = parse_quote!(#[derive(#(#paths,)* ::wirebean::__private::Shaped)]);
    attributes.insert(0, derive);
    attributes.push(parse_quote!(#[serde(crate = "::wirebean::__private::remote::serde")]));
    attributes.push(parse_quote!(#[schemars(crate = "::wirebean::__private::remote::schemars")]));
    let options = Ident::new(crate::shape::OPTIONS, proc_macro2::Span::call_site());
    attributes.push(parse_quote!(#[#options(#arguments)]));
    Ok(TokenStream::new())
}

/// schemars takes `#[serde(with = "module")]` for a type, and then fails to compile.
fn describe_custom_field(field: &mut Field) {
    let has_own_schema = ["with", "schema_with"]
        .iter()
        .any(|option| mentions(&field.attrs, "schemars", option));
    if has_own_schema || !mentions(&field.attrs, "serde", "with") {
        return;
    }
    let is_bytes = mentions(&field.attrs, "serde", "\"serde_bytes\"");
    let stand_in = if is_bytes {
        "::std::vec::Vec<u8>"
    } else {
        "::wirebean::__private::remote::Anything"
    };
    field
        .attrs
        .push(parse_quote!(#[schemars(with = #stand_in)]));
}

/// Whether `word` stands directly inside some `#[name(..)]`.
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
