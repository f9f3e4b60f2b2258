//! Parses attributes and their options, and collects the errors in them.

use std::fmt::Display;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::parse::{Parse, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Error, Expr, Lit, LitStr, Member, Meta, Result, Token, parse_quote};

/// Collects errors, so that the user sees all the mistakes in an item at once.
#[derive(Default)]
pub(crate) struct ErrorCollector(Option<Error>);

impl ErrorCollector {
    /// Returns the value of `result`, or records its error and returns `None`.
    pub(crate) fn check<T>(&mut self, result: Result<T>) -> Option<T> {
        let error = match result {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        match &mut self.0 {
            Some(earlier) => earlier.combine(error),
            None => self.0 = Some(error),
        }
        None
    }

    /// Fails with all the recorded errors, if there are any.
    pub(crate) fn finish(self) -> Result<()> {
        self.0.map_or(Ok(()), Err)
    }
}

/// Returns an error that points at `tokens`.
pub(crate) fn fail<T>(tokens: impl ToTokens, message: impl Display) -> Result<T> {
    Err(Error::new_spanned(tokens, message))
}

/// Returns an error that points at the macro's own attribute.
pub(crate) fn fail_at_macro<T>(message: &str) -> Result<T> {
    Err(Error::new(Span::call_site(), message))
}

/// Removes the attributes with these names from `attributes`, and returns them.
pub(crate) fn take(attributes: &mut Vec<Attribute>, names: &[&str]) -> Vec<Attribute> {
    let is_named =
        |attribute: &mut Attribute| names.iter().any(|name| attribute.path().is_ident(name));
    attributes.extract_if(.., is_named).collect()
}

/// Returns the `#[cfg]` attributes. The code that is generated for an item has to repeat them.
pub(crate) fn cfg_attributes(attributes: &[Attribute]) -> TokenStream {
    attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("cfg"))
        .map(ToTokens::to_token_stream)
        .collect()
}

/// Returns the doc comment, without the space that follows each `///`.
pub(crate) fn docs(attributes: &[Attribute]) -> String {
    let mut lines = Vec::new();
    for attribute in attributes {
        if let Meta::NameValue(pair) = &attribute.meta
            && pair.path.is_ident("doc")
            && let Expr::Lit(literal) = &pair.value
            && let Lit::Str(text) = &literal.lit
        {
            let line = text.value();
            lines.push(line.strip_prefix(' ').unwrap_or(&line).to_owned());
        }
    }
    lines.join("\n").trim().to_owned()
}

/// Adds `#[async_trait]`, unless the user has already written it.
pub(crate) fn add_async_trait(attributes: &mut Vec<Attribute>) {
    let is_async_trait = |attribute: &Attribute| {
        attribute
            .path()
            .segments
            .last()
            .is_some_and(|last| last.ident == "async_trait")
    };
    if !attributes.iter().any(is_async_trait) {
        attributes.push(parse_quote!(#[::wirebean::async_trait]));
    }
}

/// Calls `handle` for each option in `arguments`. An option that is not in `known` is an error.
pub(crate) fn parse_options(
    arguments: TokenStream,
    known: &[&str],
    mut handle: impl FnMut(&str, &ParseNestedMeta<'_>) -> Result<()>,
) -> Result<()> {
    let parser = syn::meta::parser(|option| {
        let Some(name) = known.iter().find(|name| option.path.is_ident(name)) else {
            let message = format!("unknown option; expected one of `{}`", known.join("`, `"));
            return fail(&option.path, message);
        };
        handle(name, &option)
    });
    parser.parse2(arguments)
}

/// Returns the tokens inside `#[name(..)]`. A bare `#[name]` has no tokens.
pub(crate) fn arguments_of(attribute: &Attribute) -> Result<TokenStream> {
    match &attribute.meta {
        Meta::Path(_) => Ok(TokenStream::new()),
        Meta::List(list) => Ok(list.tokens.clone()),
        Meta::NameValue(pair) => fail(
            pair,
            format!(
                "write it with parentheses: `#[{}(..)]`",
                pair.path.to_token_stream()
            ),
        ),
    }
}

/// Parses the value of `option = ..`. An error shows `example` as the right form.
pub(crate) fn value<T: Parse>(option: &ParseNestedMeta<'_>, example: &str) -> Result<T> {
    let remedy = format!(
        "write it as `{} = {example}`",
        option.path.to_token_stream()
    );
    let input = option.value().or_else(|_| fail(&option.path, &remedy))?;
    input
        .parse()
        .map_err(|error| Error::new(error.span(), remedy))
}

/// Parses the string of `option = ".."`, which may not be empty.
pub(crate) fn text(option: &ParseNestedMeta<'_>, example: &str) -> Result<LitStr> {
    let text: LitStr = value(option, &format!("\"{example}\""))?;
    if text.value().trim().is_empty() {
        fail(
            text,
            format!("this string cannot be empty; write a value such as \"{example}\""),
        )
    } else {
        Ok(text)
    }
}

/// Parses the items of `option(..)`. An error shows `example` as the right form.
pub(crate) fn list<T: Parse>(option: &ParseNestedMeta<'_>, example: &str) -> Result<Vec<T>> {
    let remedy = format!("write it as `{}({example})`", option.path.to_token_stream());
    if !option.input.peek(syn::token::Paren) {
        return fail(&option.path, remedy);
    }
    let content;
    syn::parenthesized!(content in option.input);
    let items = Punctuated::<T, Token![,]>::parse_terminated(&content)
        .map_err(|error| Error::new(error.span(), &remedy))?;
    if items.is_empty() {
        fail(&option.path, remedy)
    } else {
        Ok(items.into_iter().collect())
    }
}

/// Checks that the option has no value.
pub(crate) fn flag(option: &ParseNestedMeta<'_>) -> Result<()> {
    if option.input.is_empty() || option.input.peek(Token![,]) {
        return Ok(());
    }
    fail(
        &option.path,
        format!(
            "`{}` takes no value: write it alone, or leave it out",
            option.path.to_token_stream()
        ),
    )
}

/// Stores `value` in `slot`, and fails if the option has already been given.
pub(crate) fn set_once<T>(
    slot: &mut Option<T>,
    value: T,
    option: &ParseNestedMeta<'_>,
) -> Result<()> {
    match slot.replace(value) {
        Some(_) => fail(&option.path, "this option is given twice; keep one"),
        None => Ok(()),
    }
}

/// Generates the `Option` expression for the value of an option that may be absent.
pub(crate) fn optional(value: Option<impl ToTokens>) -> TokenStream {
    if let Some(value) = value {
        quote!(::core::option::Option::Some(#value))
    } else {
        quote!(::core::option::Option::None)
    }
}

/// Returns a field's name without `r#`, or the position of a tuple's field.
pub(crate) fn member_name(member: &Member) -> String {
    match member {
        Member::Named(name) => name.unraw().to_string(),
        Member::Unnamed(position) => position.index.to_string(),
    }
}
