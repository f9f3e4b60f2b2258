package com.shop;

import com.sun.net.httpserver.*;
import java.io.*;
import java.net.*;
import java.rmi.registry.*;
import java.rmi.server.*;
import java.util.*;
import org.springframework.remoting.httpinvoker.SimpleHttpInvokerServiceExporter;
import org.springframework.remoting.rmi.RmiServiceExporter;
import org.springframework.remoting.support.*;

/** Serves over RMI, at the port in its argument, and with Spring's HTTP invoker. It takes orders on its input. */
public final class RmiServer {
    private static final Loopback SOCKETS = new Loopback();
    private static Registry registry;
    private static RemoteShop plain;

    static final class Loopback implements RMIServerSocketFactory {
        int firstPort;

        public ServerSocket createServerSocket(int port) throws IOException {
            ServerSocket socket = new ServerSocket(port, 0, InetAddress.getLoopbackAddress());
            firstPort = firstPort == 0 ? socket.getLocalPort() : firstPort;
            return socket;
        }
    }

    private static final RemoteInvocationExecutor EXECUTOR = (invocation, target) -> {
        Modern.InJava.ATTRIBUTES.set(invocation.getAttributes());
        return invocation.invoke(target);
    };

    public static void main(String[] arguments) throws Exception {
        registry = LocateRegistry.createRegistry(Integer.parseInt(arguments[0]), null, SOCKETS);
        HttpServer http = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        List<Object> held = List.of(export(http, Shop.class, new JavaShop()), export(http, Modern.class, new Modern.InJava()));
        exportPlain();
        http.start();
        System.out.println("rmi on 127.0.0.1:" + SOCKETS.firstPort);
        System.out.println("http on 127.0.0.1:" + http.getAddress().getPort());
        BufferedReader orders = new BufferedReader(new InputStreamReader(System.in));
        for (String order; (order = orders.readLine()) != null; ) {
            System.out.println("done: " + obey(order.split(" ")));
        }
        System.exit(held.size());
    }

    private static Object obey(String[] order) throws Exception {
        switch (order[0]) {
            case "replace":
                UnicastRemoteObject.unexportObject(plain, true);
                exportPlain();
                return "";
            case "lend":
                registry.rebind("Lent", UnicastRemoteObject.exportObject(lent(), 0, null, SOCKETS));
                return "";
            case "unbind":
                registry.unbind(order[1]);
                return "";
            default:
                return new TreeSet<>(List.of(registry.list()));
        }
    }

    private static void exportPlain() throws Exception {
        plain = Adapter.adapt(RemoteShop.class, new JavaShop());
        registry.rebind("plain/Shop", UnicastRemoteObject.exportObject(plain, 0, null, new Loopback()));
    }

    public interface Lent extends java.rmi.Remote {
        String kind() throws java.rmi.RemoteException;
    }

    /** It answers once several leases' time has passed, and says whether it was ever without one. */
    static final class LentObject implements Lent, Unreferenced {
        private volatile boolean wasUnreferenced;

        public String kind() {
            java.util.concurrent.locks.LockSupport.parkNanos(3_000_000L * Long.getLong("java.rmi.dgc.leaseValue"));
            return wasUnreferenced ? "abandoned" : "leased";
        }

        public void unreferenced() {
            wasUnreferenced = true;
            System.out.println("unreferenced");
        }
    }

    private static LentObject kept;

    private static Lent lent() {
        return kept = new LentObject();
    }

    private static Object export(HttpServer http, Class<?> api, Object service) throws Exception {
        SimpleHttpInvokerServiceExporter invoker = new SimpleHttpInvokerServiceExporter();
        invoker.setService(service);
        invoker.setServiceInterface(api);
        invoker.setRemoteInvocationExecutor(EXECUTOR);
        invoker.setRegisterTraceInterceptor(false);
        invoker.afterPropertiesSet();
        http.createContext("/spring/" + api.getSimpleName(), invoker).setAuthenticator(new BasicAuthenticator("shop") {
            public boolean checkCredentials(String user, String password) {
                return user.equals("till") && password.equals("secret");
            }
        });

        RmiServiceExporter rmi = new RmiServiceExporter();
        rmi.setService(service);
        rmi.setServiceInterface(api);
        rmi.setServiceName(api.getSimpleName());
        rmi.setRegistry(registry);
        rmi.setClientSocketFactory(new OwnSockets());
        rmi.setServerSocketFactory(new Loopback());
        rmi.setRemoteInvocationExecutor(EXECUTOR);
        rmi.setRegisterTraceInterceptor(false);
        rmi.afterPropertiesSet();
        return rmi;
    }

    /** Spring takes a factory for the server's sockets only along with one for the client's. */
    record OwnSockets() implements RMIClientSocketFactory, Serializable {
        public Socket createSocket(String host, int port) throws IOException {
            return new Socket(host, port);
        }
    }
}
