//! `#[service]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Ident, Item, ItemTrait, LitStr, Result, Token, TraitItem, Type};

use crate::attributes::{self, Errors, fail, misplaced, parse_options, set_once, take, text};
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
}

pub(crate) fn expand(arguments: TokenStream, item: &mut Item) -> Result<TokenStream> {
    let Item::Trait(item) = item else {
        return misplaced(
            "`#[service]` goes on a trait; to export an implementation of one, use `#[remote]`",
        );
    };
    let mut errors = Errors::default();
    let mut name = None;
    errors.check(parse_options(arguments, &["name"], |_, option| {
        set_once(&mut name, text(option, "Inventory")?, option)
    }));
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
        Ok(()) => contract(item, &name, &methods),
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
        let marks = shared.clone().with(&take(&mut function.attrs, &MARKS))?;
        Ok(Self {
            returned: signature::remote_result(&function.sig)?,
            parameters: signature::parameters(&function.sig)?,
            name: function.sig.ident.clone(),
            docs: attributes::docs(&function.attrs),
            conditions: attributes::conditions(&function.attrs),
            marks,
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
        let parameters = self.parameters.iter().map(|Parameter { name, of }| {
            let value_type = signature::value_type(&quote!(#of), of);
            quote!(::wirebean::__private::remote::parameter(#name, #value_type))
        });
        let (output, error) = signature::result_parts(&self.returned);
        let (output, error_schema) = (
            signature::value_type(&output, &output),
            signature::schema(&error),
        );
        let error = quote_spanned!(error.span()=> <#error as ::wirebean::__private::remote::ServiceError>::error_type(#error_schema));
        quote! {
            #conditions
            ::wirebean::__private::remote::method(::wirebean::__private::remote::MethodParts {
                name: #name,
                docs: #docs,
                parameters: ::std::vec![#(#parameters),*],
                output: #output,
                error: #error,
                idempotent: #idempotent,
                runs_to_completion: #runs_to_completion,
                roles: &[#(#roles),*],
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
                #invocation.answer(#returned)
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
        let names: Vec<Ident> = (0..self.parameters.len())
            .map(|position| local(&format!("argument{position}")))
            .collect();
        let types = self.parameters.iter().map(|parameter| &parameter.of);
        quote! {
            #conditions
            async fn #name(&self, #(#names: #types),*) -> #returned {
                self.0.call(__Position::#name as usize, ::std::vec![#(::std::boxed::Box::new(#names)),*]).await
            }
        }
    }
}

fn contract(item: &ItemTrait, name: &str, methods: &[Method]) -> TokenStream {
    let (service, docs, conditions) = (
        &item.ident,
        attributes::docs(&item.attrs),
        attributes::conditions(&item.attrs),
    );
    let trait_name = service.unraw().to_string();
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
            use #support::{HasNoSchema as _, HasSchema as _};

            // Numbers the methods that are left after `#[cfg]`.
            enum __Position { #(#positions),* }

            #proxy

            impl #support::Contract for dyn #service {
                fn service() -> &'static ::wirebean::remote::Service {
                    static SERVICE: ::std::sync::LazyLock<::wirebean::remote::Service> = ::std::sync::LazyLock::new(|| {
                        #support::service(#name, #trait_name, #docs, ::std::vec![#(#descriptions),*])
                    });
                    &SERVICE
                }

                fn invoke(#this: ::std::sync::Arc<Self>, mut #invocation: #support::Invocation) -> #support::BoxFuture<'static, ::wirebean::remote::Answer> {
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
            fn invoke(_: ::std::sync::Arc<Self>, _: #support::Invocation) -> #support::BoxFuture<'static, ::wirebean::remote::Answer> { ::core::unreachable!() }
            fn proxy(_: #support::Client) -> ::std::sync::Arc<Self> { ::core::unreachable!() }
        }
    }
}
