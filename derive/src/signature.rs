//! The checks and the generated code that services and management beans share for their methods.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{
    FnArg, Ident, ItemTrait, Pat, ReceiverKind, Result, ReturnType, Signature, Type,
    TypeParamBound, parse_quote,
};

use crate::attributes::{add_async_trait, fail};
use crate::options::hygienic_ident;

/// Types that are certainly not a `Result`. Any other name may be an alias of a `Result`.
const NOT_RESULTS: [&str; 20] = [
    "bool", "char", "f32", "f64", "i8", "i16", "i32", "i64", "isize", "u8", "u16", "u32", "u64",
    "usize", "String", "Vec", "Option", "HashMap", "BTreeMap", "Box",
];

/// The supertraits that every proxy implements.
const ALLOWED_SUPERTRAITS: [&str; 3] = ["Send", "Sync", "Debug"];

pub(crate) struct Parameter {
    /// The name that callers in other processes use.
    pub(crate) name: String,
    pub(crate) ty: Type,
}

/// Returns the name that `pattern` binds, if it is a plain name.
pub(crate) fn pattern_name(pattern: &Pat) -> Option<String> {
    match pattern {
        Pat::Ident(binding) => Some(binding.ident.unraw().to_string()),
        _ => None,
    }
}

/// Returns the parameters after `&self`. Each has to have a distinct name and an owned type.
pub(crate) fn parameters(signature: &Signature) -> Result<Vec<Parameter>> {
    if !signature.generics.params.is_empty() {
        return fail(
            &signature.generics,
            "a method that is called from another process cannot be generic; use concrete types",
        );
    }
    check_receiver(signature)?;

    let mut parameters = Vec::new();
    for input in &signature.inputs {
        if let FnArg::Typed(typed) = input {
            let name = parameter_name(&typed.pat, &parameters)?;
            check_parameter_type(&typed.ty)?;
            let ty = (*typed.ty).clone();
            parameters.push(Parameter { name, ty });
        }
    }
    Ok(parameters)
}

fn check_receiver(signature: &Signature) -> Result<()> {
    let Some(FnArg::Receiver(receiver)) = signature.inputs.first() else {
        return fail(&signature.ident, "this method has to take `&self`");
    };
    match receiver.kind {
        ReceiverKind::Reference(_, _, None) => Ok(()),
        _ => fail(
            receiver,
            "take `&self`: a component is shared, so keep its mutable state in an atomic or a `Mutex`",
        ),
    }
}

/// Returns the parameter's name without leading underscores, which only silence a lint.
fn parameter_name(pattern: &Pat, earlier: &[Parameter]) -> Result<String> {
    let written = pattern_name(pattern).unwrap_or_default();
    let name = written.trim_start_matches('_');
    if name.is_empty() || earlier.iter().any(|other| other.name == name) {
        return fail(
            pattern,
            "give this parameter a distinct name, because callers pass arguments by name",
        );
    }
    Ok(name.to_owned())
}

fn check_parameter_type(ty: &Type) -> Result<()> {
    match ty {
        Type::Reference(_) => fail(
            ty,
            "an argument has to be owned, such as `String` for `&str` and `Vec<T>` for `&[T]`",
        ),
        Type::ImplTrait(_) => fail(
            ty,
            "use a concrete type, because the other process has to know what to send",
        ),
        _ => Ok(()),
    }
}

/// Checks that the method is `async` and can return a `Result`, and gives its return type.
pub(crate) fn remote_result(signature: &Signature) -> Result<Type> {
    if signature.asyncness.is_none() {
        return fail(
            signature.fn_token,
            "write `async fn`: the call may go to another process",
        );
    }
    let ReturnType::Type(_, returned) = &signature.output else {
        return fail(&signature.ident, must_return_result(&quote!(())));
    };
    if !may_be_result(returned) {
        return fail(returned, must_return_result(returned));
    }
    Ok((**returned).clone())
}

fn may_be_result(returned: &Type) -> bool {
    match returned {
        Type::Path(_) => !NOT_RESULTS.iter().any(|name| is_type_named(returned, name)),
        Type::Group(_) | Type::Paren(_) | Type::Macro(_) => true,
        _ => false,
    }
}

/// Returns whether `ty` is a path whose last segment is `name`.
pub(crate) fn is_type_named(ty: &Type, name: &str) -> bool {
    let Type::Path(path) = ty else { return false };
    path.path
        .segments
        .last()
        .is_some_and(|last| last.ident == name)
}

fn must_return_result(value: &impl ToTokens) -> String {
    let value = as_written(value);
    format!("any remote call can fail, so return `Result<{value}, RemoteError>`")
}

/// Prints a type as people write one. `to_string` alone puts a space between every two tokens.
fn as_written(ty: &impl ToTokens) -> String {
    let is_in_word = |character: char| character.is_alphanumeric() || character == '_';
    let mut text = String::new();
    for piece in ty.to_token_stream().to_string().split_whitespace() {
        let joins_two_words = text.ends_with(is_in_word) && piece.starts_with(is_in_word);
        if joins_two_words || text.ends_with([',', ';']) {
            text.push(' ');
        }
        text.push_str(piece);
    }
    text
}

/// Makes the trait `Send + Sync` and adds `#[async_trait]`, then checks that a proxy can implement
/// the trait.
///
/// The additions come first, so that a rejected trait causes no follow-up errors.
pub(crate) fn prepare_trait(item: &mut ItemTrait) -> Result<()> {
    for (name, bound) in [
        ("Send", parse_quote!(::core::marker::Send)),
        ("Sync", parse_quote!(::core::marker::Sync)),
    ] {
        let is_written = item
            .supertraits
            .iter()
            .filter_map(trait_name)
            .any(|written| written == name);
        if !is_written {
            item.supertraits.push(bound);
        }
    }
    add_async_trait(&mut item.attrs);

    if !item.generics.params.is_empty() {
        return fail(
            &item.generics,
            "this trait cannot be generic, because other processes know only its name; write a separate trait for each type",
        );
    }
    for bound in &item.supertraits {
        if let Some(name) = trait_name(bound)
            && !ALLOWED_SUPERTRAITS.iter().any(|allowed| name == allowed)
        {
            return fail(
                bound,
                "a proxy cannot implement this supertrait; copy its methods here, or inject the two traits separately",
            );
        }
    }
    Ok(())
}

/// Returns the name of the trait in `bound`, or `None` for a lifetime.
fn trait_name(bound: &TypeParamBound) -> Option<&Ident> {
    match bound {
        TypeParamBound::Trait(bound) => Some(&bound.path.segments.last()?.ident),
        _ => None,
    }
}

/// Generates the struct `__Proxy`, which holds a `client` and implements the trait with `methods`.
pub(crate) fn proxy(item: &ItemTrait, client: &TokenStream, methods: &TokenStream) -> TokenStream {
    let name = &item.ident;
    let debug_text = format!("a proxy to {}", name.unraw());
    quote! {
        struct __Proxy(#[allow(dead_code)] #client);

        impl ::core::fmt::Debug for __Proxy {
            fn fmt(&self, formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                formatter.write_str(#debug_text)
            }
        }

        #[::wirebean::async_trait]
        impl #name for __Proxy { #methods }
    }
}

/// Generates the signature of a proxy's method, and returns the names of its arguments too.
pub(crate) fn proxy_method(
    name: &Ident,
    parameters: &[Parameter],
    returned: &impl ToTokens,
) -> (TokenStream, Vec<Ident>) {
    let names: Vec<Ident> = (0..parameters.len())
        .map(|position| hygienic_ident(&format!("argument{position}")))
        .collect();
    let types = parameters.iter().map(|parameter| &parameter.ty);
    (
        quote!(async fn #name(&self, #(#names: #types),*) -> #returned),
        names,
    )
}

/// Generates an expression for the JSON schema of the type `ty`, if the type has a schema.
pub(crate) fn schema(ty: &TokenStream) -> TokenStream {
    quote!((&&::wirebean::__private::Probe::<#ty>::NEW).schema())
}

/// Generates an expression for the function that returns the shape of the type `ty`.
pub(crate) fn shape_fn(ty: &TokenStream) -> TokenStream {
    quote!((&&&::wirebean::__private::Probe::<#ty>::NEW).shape_fn())
}

/// Generates the description of a type that is sent between processes.
///
/// If the type cannot be sent, the compiler's error points at `at`.
pub(crate) fn value_type(ty: &TokenStream, at: &impl Spanned) -> TokenStream {
    let schema = schema(ty);
    let shape = shape_fn(ty);
    quote_spanned!(at.span()=> <#ty as ::wirebean::__private::remote::Sendable>::value_type::<::wirebean::__private::OptionalFormats>(#schema, #shape))
}

/// Returns the `T` and the `E` of the return type `Result<T, E>`.
///
/// If the user wrote both out, they are returned as written, so that errors point at them. For an
/// alias, they are reached through the trait `Fallible`.
pub(crate) fn result_parts(returned: &Type) -> (TokenStream, TokenStream) {
    if let Type::Path(path) = returned
        && let Some(last) = path.path.segments.last()
        && last.ident == "Result"
        && let syn::PathArguments::AngleBracketed(list) = &last.arguments
        && list.args.len() == 2
    {
        return (
            list.args[0].to_token_stream(),
            list.args[1].to_token_stream(),
        );
    }
    let fallible =
        quote_spanned!(returned.span()=> <#returned as ::wirebean::__private::remote::Fallible>);
    (quote!(#fallible::Output), quote!(#fallible::Error))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_type_in_a_message_is_spaced_as_people_write_it() {
        for written in [
            "&'static str",
            "Vec<(u8, [u8; 4])>",
            "Box<dyn std::any::Any>",
        ] {
            let ty: syn::Type = syn::parse_str(written).unwrap();
            assert_eq!(as_written(&ty), written);
        }
    }
}
