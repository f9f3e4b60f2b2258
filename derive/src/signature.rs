//! The rules that the methods of services and of management beans share.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{
    FnArg, Ident, ItemTrait, Pat, ReceiverKind, Result, ReturnType, Signature, Type,
    TypeParamBound, parse_quote,
};

use crate::attributes::fail;
use crate::options::local;

/// Types that are plainly no `Result`. Any other name may be an alias of one.
const NOT_RESULTS: [&str; 20] = [
    "bool", "char", "f32", "f64", "i8", "i16", "i32", "i64", "isize", "u8", "u16", "u32", "u64",
    "usize", "String", "Vec", "Option", "HashMap", "BTreeMap", "Box",
];

pub(crate) struct Parameter {
    /// As callers in other processes know it.
    pub(crate) name: String,
    pub(crate) of: Type,
}

pub(crate) fn pattern_name(pattern: &Pat) -> Option<String> {
    match pattern {
        Pat::Ident(binding) => Some(binding.ident.unraw().to_string()),
        _ => None,
    }
}

/// The parameters after `&self`, which have to be named and owned.
pub(crate) fn parameters(signature: &Signature) -> Result<Vec<Parameter>> {
    if !signature.generics.params.is_empty() {
        return fail(
            &signature.generics,
            "a method that is called from another process cannot be generic; name its types",
        );
    }
    match signature.inputs.first() {
        Some(FnArg::Receiver(receiver))
            if matches!(receiver.kind, ReceiverKind::Reference(_, _, None)) => {}
        Some(FnArg::Receiver(receiver)) => {
            return fail(
                receiver,
                "take `&self`: a component is shared, so keep what changes in an atomic or a `Mutex`",
            );
        }
        _ => return fail(&signature.ident, "this method has to take `&self`"),
    }
    let mut parameters: Vec<Parameter> = Vec::new();
    for input in &signature.inputs {
        let FnArg::Typed(typed) = input else { continue };
        let name = pattern_name(&typed.pat).map(|name| name.trim_start_matches('_').to_owned());
        let Some(name) = name
            .filter(|name| !name.is_empty() && parameters.iter().all(|other| other.name != *name))
        else {
            return fail(
                &typed.pat,
                "give this parameter a name of its own: callers address it by that",
            );
        };
        match &*typed.ty {
            Type::Reference(_) => {
                return fail(
                    &typed.ty,
                    "an argument has to be owned, such as `String` for `&str` and `Vec<T>` for `&[T]`",
                );
            }
            Type::ImplTrait(_) => {
                return fail(
                    &typed.ty,
                    "name the type: the other process has to know what to send",
                );
            }
            of => parameters.push(Parameter {
                name,
                of: of.clone(),
            }),
        }
    }
    Ok(parameters)
}

/// The return type of a method that a proxy implements.
pub(crate) fn remote_result(signature: &Signature) -> Result<Type> {
    if signature.asyncness.is_none() {
        return fail(
            signature.fn_token,
            "write `async fn`: the call may go to another process",
        );
    }
    let remedy = |value: &dyn ToTokens| {
        let value = value
            .to_token_stream()
            .to_string()
            .replace(' ', "")
            .replace(',', ", ");
        format!("any remote call can fail, so return `Result<{value}, RemoteError>`")
    };
    let ReturnType::Type(_, returned) = &signature.output else {
        return fail(&signature.ident, remedy(&quote!(())));
    };
    let is_plainly_no_result = match &**returned {
        Type::Path(path) => path
            .path
            .segments
            .last()
            .is_some_and(|last| NOT_RESULTS.iter().any(|name| last.ident == name)),
        Type::Group(_) | Type::Paren(_) | Type::Macro(_) => false,
        _ => true,
    };
    if is_plainly_no_result {
        fail(returned, remedy(returned))
    } else {
        Ok((**returned).clone())
    }
}

/// Checks that a proxy can implement the trait, and makes it `Send + Sync`.
pub(crate) fn prepare_trait(item: &mut ItemTrait) -> Result<()> {
    let name_of = |bound: &TypeParamBound| match bound {
        TypeParamBound::Trait(bound) => bound
            .path
            .segments
            .last()
            .map(|last| last.ident.to_string()),
        _ => None,
    };
    let written: Vec<_> = item
        .supertraits
        .iter()
        .filter_map(|bound| Some((name_of(bound)?, bound.clone())))
        .collect();
    for (name, bound) in [
        ("Send", parse_quote!(::core::marker::Send)),
        ("Sync", parse_quote!(::core::marker::Sync)),
    ] {
        if written.iter().all(|(other, _)| other != name) {
            item.supertraits.push(bound);
        }
    }
    crate::attributes::add_async_trait(&mut item.attrs);
    if !item.generics.params.is_empty() {
        return fail(
            &item.generics,
            "this trait cannot be generic: other processes know it by its name alone, so write one for each type",
        );
    }
    match written
        .iter()
        .find(|(name, _)| !["Send", "Sync", "Debug"].contains(&name.as_str()))
    {
        Some((_, bound)) => fail(
            bound,
            "a proxy cannot implement this supertrait; copy its methods here, or inject the two traits separately",
        ),
        None => Ok(()),
    }
}

/// A struct that holds a `client`, and implements the trait with `methods`.
pub(crate) fn proxy(item: &ItemTrait, client: &TokenStream, methods: &TokenStream) -> TokenStream {
    let name = &item.ident;
    let shown = format!("a proxy to {}", name.unraw());
    quote! {
        struct __Proxy(#[allow(dead_code)] #client);

        impl ::core::fmt::Debug for __Proxy {
            fn fmt(&self, formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                formatter.write_str(#shown)
            }
        }

        #[::wirebean::async_trait]
        impl #name for __Proxy { #methods }
    }
}

/// The head of a proxy's method, and the names that its arguments have there.
pub(crate) fn proxy_method(
    name: &Ident,
    parameters: &[Parameter],
    returned: &impl ToTokens,
) -> (TokenStream, Vec<Ident>) {
    let names: Vec<Ident> = (0..parameters.len())
        .map(|position| local(&format!("argument{position}")))
        .collect();
    let types = parameters.iter().map(|parameter| &parameter.of);
    (
        quote!(async fn #name(&self, #(#names: #types),*) -> #returned),
        names,
    )
}

/// An expression for the schema of `of`, if that type has one.
pub(crate) fn schema(of: &TokenStream) -> TokenStream {
    quote!((&&::wirebean::__private::Probe::<#of>::NEW).schema())
}

/// An expression for the function that gives the shape of `of`.
pub(crate) fn shape_fn(of: &TokenStream) -> TokenStream {
    quote!((&&&::wirebean::__private::Probe::<#of>::NEW).shape_fn())
}

/// The description of a type that crosses processes. An unfit one is an error at `at`.
pub(crate) fn value_type(of: &TokenStream, at: &impl Spanned) -> TokenStream {
    let (schema, shape) = (schema(of), shape_fn(of));
    quote_spanned!(at.span()=> <#of as ::wirebean::__private::remote::Sendable>::value_type::<::wirebean::__private::OptionalFormats>(#schema, #shape))
}

/// The `T` and the `E` of a `Result`: as written if they are, which gives the best errors.
pub(crate) fn result_parts(returned: &Type) -> (TokenStream, TokenStream) {
    if let Type::Path(path) = returned
        && let Some(last) = path
            .path
            .segments
            .last()
            .filter(|last| last.ident == "Result")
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
