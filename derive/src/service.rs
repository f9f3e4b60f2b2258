//! `#[service]`.

use heck::ToLowerCamelCase;
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, FnArg, Ident, Item, ItemTrait, LitStr, Result, Token, TraitItem, Type};

use crate::attributes::{self, Errors, fail, misplaced, parse_options, set_once, take, text};
use crate::java::{self, Java};
use crate::options::local;
use crate::signature::{self, Parameter};

const MARKS: [&str; 3] = ["idempotent", "run_to_completion", "roles"];

/// What the helper attributes say. Those on the trait hold for each method.
#[derive(Default, Clone)]
struct Marks {
    idempotent: bool,
    runs_to_completion: bool,
    roles: Vec<LitStr>,
}

struct Method {
    name: Ident,
    docs: String,
    conditions: TokenStream,
    parameters: Vec<Parameter>,
    returned: Type,
    marks: Marks,
    java: Java,
    /// For each parameter.
    java_types: Vec<Option<LitStr>>,
}

pub(crate) fn expand(arguments: TokenStream, item: &mut Item) -> Result<TokenStream> {
    let Item::Trait(item) = item else {
        return misplaced(
            "`#[service]` goes on a trait; to export an implementation of one, use `#[remote]`",
        );
    };
    let mut errors = Errors::default();
    let (mut name, mut java) = (None, Java::default());
    errors.check(parse_options(
        arguments,
        &["name", "java"],
        |which, option| match which {
            "name" => set_once(&mut name, text(option, "Inventory")?, option),
            _ => java.set(which, option),
        },
    ));
    errors.check(signature::prepare_trait(item));
    let shared = errors
        .check(Marks::default().with(&take(&mut item.attrs, &MARKS)))
        .unwrap_or_default();
    let methods: Vec<Method> = item
        .items
        .iter_mut()
        .filter_map(|member| errors.check(Method::parse(member, &shared)))
        .collect();
    let name = name.map_or_else(|| item.ident.unraw().to_string(), |name| name.value());
    Ok(match errors.finish() {
        Ok(()) => contract(item, &name, &java, &methods),
        Err(error) => [error.into_compile_error(), stand_in(item)]
            .into_iter()
            .collect(),
    })
}

impl Marks {
    fn with(mut self, attributes: &[Attribute]) -> Result<Self> {
        for attribute in attributes {
            if attribute.path().is_ident("roles") {
                let roles =
                    attribute.parse_args_with(Punctuated::<LitStr, Token![,]>::parse_terminated);
                let Some(roles) = roles.ok().filter(|roles| !roles.is_empty()) else {
                    return fail(
                        attribute,
                        "write it as `#[roles(\"clerk\", \"admin\")]`, with at least one role",
                    );
                };
                self.roles = roles.into_iter().collect();
                continue;
            }
            attribute
                .meta
                .require_path_only()
                .or_else(|_| fail(attribute, "this attribute takes no arguments"))?;
            self.idempotent |= attribute.path().is_ident("idempotent");
            self.runs_to_completion |= attribute.path().is_ident("run_to_completion");
        }
        Ok(self)
    }
}

impl Method {
    fn parse(member: &mut TraitItem, shared: &Marks) -> Result<Self> {
        let TraitItem::Fn(function) = member else {
            return fail(
                member,
                "a service has methods alone; move this out of the trait",
            );
        };
        // All are taken out before any can fail, or the compiler would report them too.
        let marks = shared.clone().with(&take(&mut function.attrs, &MARKS));
        let java = Java::of(&take(&mut function.attrs, &["java"]), &["name", "returns"]);
        let java_types: Vec<_> = function
            .sig
            .inputs
            .iter_mut()
            .filter_map(java_type)
            .collect();
        Ok(Self {
            marks: marks?,
            java: java?,
            java_types: java_types.into_iter().collect::<Result<_>>()?,
            returned: signature::remote_result(&function.sig)?,
            parameters: signature::parameters(&function.sig)?,
            name: function.sig.ident.clone(),
            docs: attributes::docs(&function.attrs),
            conditions: attributes::conditions(&function.attrs),
        })
    }

    fn description(&self) -> TokenStream {
        let Self {
            docs, conditions, ..
        } = self;
        let Marks {
            idempotent,
            runs_to_completion,
            roles,
        } = &self.marks;
        let name = self.name.unraw().to_string();
        let parameters = self.parameters.iter().zip(&self.java_types);
        let parameters = parameters.map(|(Parameter { name, of }, java_type)| {
            let value_type = signature::value_type(&quote!(#of), of);
            let annotations = java::annotations("TypeMark", java_type.as_ref());
            quote!(::wirebean::__private::remote::parameter(#name, #value_type, #annotations))
        });
        let foreign_name = self
            .java
            .name
            .as_ref()
            .map_or_else(|| name.to_lower_camel_case(), LitStr::value);
        let annotations = java::annotations("TypeMark", self.java.of.as_ref());
        let (output, error) = signature::result_parts(&self.returned);
        let output = signature::value_type(&output, &output);
        let (error_schema, error_shape) = (signature::schema(&error), signature::shape_fn(&error));
        let error = quote_spanned!(error.span()=> <#error as ::wirebean::__private::remote::ServiceError>::error_type::<::wirebean::__private::OptionalFormats>(#error_schema, #error_shape));
        quote! {
            #conditions
            ::wirebean::__private::remote::method(::wirebean::__private::remote::MethodParts {
                name: #name,
                foreign_name: #foreign_name,
                docs: #docs,
                parameters: ::std::vec![#(#parameters),*],
                output: #output,
                error: #error,
                idempotent: #idempotent,
                runs_to_completion: #runs_to_completion,
                roles: &[#(#roles),*],
                annotations: #annotations,
            })
        }
    }

    fn invocation(&self, service: &Ident) -> TokenStream {
        let Self {
            name, conditions, ..
        } = self;
        let [this, invocation, position, returned] =
            ["this", "invocation", "position", "returned"].map(local);
        let arguments = self
            .parameters
            .iter()
            .map(|_| quote!(#invocation.arguments.take()));
        quote! {
            #conditions
            #position if #position == __Position::#name as usize => ::std::boxed::Box::pin(async move {
                let #returned = <dyn #service as #service>::#name(&*#this, #(#arguments),*).await;
                ::core::result::Result::Ok(#invocation.answer(#returned))
            }),
        }
    }

    fn proxy(&self) -> TokenStream {
        let Self {
            name,
            conditions,
            returned,
            ..
        } = self;
        let (head, names) = signature::proxy_method(name, &self.parameters, returned);
        quote! {
            #conditions
            #head {
                self.0.call(__Position::#name as usize, ::std::vec![#(::std::boxed::Box::new(#names)),*]).await
            }
        }
    }
}

/// Takes `#[java(type)]` off a parameter. None for `&self`.
fn java_type(input: &mut FnArg) -> Option<Result<Option<LitStr>>> {
    let FnArg::Typed(typed) = input else {
        return None;
    };
    Some(Java::of(&take(&mut typed.attrs, &["java"]), &["type"]).map(|java| java.of))
}

fn contract(item: &ItemTrait, name: &str, java: &Java, methods: &[Method]) -> TokenStream {
    let (service, docs, conditions) = (
        &item.ident,
        attributes::docs(&item.attrs),
        attributes::conditions(&item.attrs),
    );
    let trait_name = service.unraw().to_string();
    let annotations = java::annotations("InterfaceMark", java.class.as_ref());
    let [this, invocation, registry] = ["this", "invocation", "registry"].map(local);
    let support = quote!(::wirebean::__private::remote);
    let positions = methods.iter().map(
        |Method {
             name, conditions, ..
         }| quote!(#conditions #name),
    );
    let descriptions = methods.iter().map(Method::description);
    let invocations = methods.iter().map(|method| method.invocation(service));
    let proxy = signature::proxy(
        item,
        &quote!(#support::Client),
        &methods.iter().map(Method::proxy).collect(),
    );
    let declare = quote_spanned!(service.span()=> ::wirebean::__private::remote::declare::<dyn #service>(#registry, ::core::module_path!()));
    quote! {
        #conditions
        #[allow(deprecated, non_camel_case_types, unused_imports, unused_mut, unused_variables, clippy::all, clippy::pedantic)]
        const _: () = {
            use #support::probes::*;

            // Numbers the methods that are left after `#[cfg]`.
            enum __Position { #(#positions),* }

            #proxy

            impl #support::Contract for dyn #service {
                fn service() -> &'static ::wirebean::remote::Service {
                    static SERVICE: ::std::sync::LazyLock<::wirebean::remote::Service> = ::std::sync::LazyLock::new(|| {
                        #support::service(#name, #trait_name, #docs, #annotations, ::std::vec![#(#descriptions),*])
                    });
                    &SERVICE
                }

                fn invoke(#this: ::std::sync::Arc<Self>, mut #invocation: #support::Invocation) -> #support::Invoked {
                    match #invocation.position {
                        #(#invocations)*
                        _ => ::core::unreachable!("the position of a method comes from this description"),
                    }
                }

                fn proxy(client: #support::Client) -> ::std::sync::Arc<Self> {
                    ::std::sync::Arc::new(__Proxy(client))
                }
            }

            ::wirebean::__private::register!(|#registry| #declare);
        };
    }
}

/// Keeps each `#[remote]` of a faulty service from being reported too. It never runs.
fn stand_in(item: &ItemTrait) -> TokenStream {
    let is_dyn_compatible = |member: &TraitItem| matches!(member, TraitItem::Fn(function) if function.sig.generics.params.is_empty() && function.sig.receiver().is_some());
    if !item.generics.params.is_empty() || !item.items.iter().all(is_dyn_compatible) {
        return TokenStream::new();
    }
    let (service, support) = (&item.ident, quote!(::wirebean::__private::remote));
    quote! {
        impl #support::Contract for dyn #service {
            fn service() -> &'static ::wirebean::remote::Service { ::core::unreachable!() }
            fn invoke(_: ::std::sync::Arc<Self>, _: #support::Invocation) -> #support::Invoked { ::core::unreachable!() }
            fn proxy(_: #support::Client) -> ::std::sync::Arc<Self> { ::core::unreachable!() }
        }
    }
}
