package com.shop;

import com.sun.net.httpserver.*;
import java.io.*;
import java.net.*;
import java.rmi.registry.*;
import java.rmi.server.*;
import java.util.*;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.springframework.remoting.httpinvoker.SimpleHttpInvokerServiceExporter;
import org.springframework.remoting.rmi.RmiServiceExporter;
import org.springframework.remoting.support.*;

/**
 * Serves over RMI and over Spring's HTTP invoker. Its argument is the port of the registry. Each
 * line of its standard input is a command for {@link #runCommand}.
 */
public final class RmiServer {

    private static final Loopback SOCKETS = new Loopback();
    private static Registry registry;

    // These two fields keep their exported objects from being garbage collected.
    private static RemoteShop plain;
    private static LentObject lent;

    /** Binds to the loopback address, and records the port of the first socket. */
    static final class Loopback implements RMIServerSocketFactory {

        int firstPort;

        public ServerSocket createServerSocket(int port) throws IOException {
            ServerSocket socket = new ServerSocket(port, 0, InetAddress.getLoopbackAddress());
            if (firstPort == 0) {
                firstPort = socket.getLocalPort();
            }
            return socket;
        }
    }

    /** Makes the attributes of each invocation available to `Modern.InJava`. */
    private static final RemoteInvocationExecutor EXECUTOR = (invocation, target) -> {
        Modern.InJava.ATTRIBUTES.set(invocation.getAttributes());
        return invocation.invoke(target);
    };

    public static void main(String[] arguments) throws Exception {
        registry = LocateRegistry.createRegistry(Integer.parseInt(arguments[0]), null, SOCKETS);
        HttpServer http = HttpServer.create(
            new InetSocketAddress(InetAddress.getLoopbackAddress(), 0),
            0
        );
        List<Object> exporters = List.of(
            export(http, Shop.class, new JavaShop()),
            export(http, Modern.class, new Modern.InJava())
        );
        exportPlain();
        http.start();
        System.out.println("rmi on 127.0.0.1:" + SOCKETS.firstPort);
        System.out.println("http on 127.0.0.1:" + http.getAddress().getPort());

        BufferedReader input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            System.out.println("done: " + runCommand(line.split(" ")));
        }
        // Using the exporters here keeps their objects from being garbage collected until the end.
        System.exit(exporters.size());
    }

    /**
     * Runs one command. `replace` exports a new plain shop in place of the old one. `lend` binds a
     * {@link LentObject}. `unbind NAME` removes a name. Any other command lists the bound names.
     */
    private static Object runCommand(String[] words) throws Exception {
        switch (words[0]) {
            case "replace":
                UnicastRemoteObject.unexportObject(plain, true);
                exportPlain();
                return "";
            case "lend":
                lent = new LentObject();
                registry.rebind("Lent", UnicastRemoteObject.exportObject(lent, 0, null, SOCKETS));
                return "";
            case "unbind":
                registry.unbind(words[1]);
                return "";
            default:
                return new TreeSet<>(List.of(registry.list()));
        }
    }

    private static void exportPlain() throws Exception {
        plain = Adapter.adapt(RemoteShop.class, new JavaShop());
        registry.rebind(
            "plain/Shop",
            UnicastRemoteObject.exportObject(plain, 0, null, new Loopback())
        );
    }

    public interface Lent extends java.rmi.Remote {
        String kind() throws java.rmi.RemoteException;
    }

    /**
     * Checks that a client renews its lease. `kind` waits for three times the length of a lease,
     * and then says whether the object has ever been without a lease.
     */
    static final class LentObject implements Lent, Unreferenced {

        private volatile boolean wasUnreferenced;

        public String kind() {
            long leaseMillis = Long.getLong("java.rmi.dgc.leaseValue");
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(3 * leaseMillis));
            return wasUnreferenced ? "abandoned" : "leased";
        }

        public void unreferenced() {
            wasUnreferenced = true;
            System.out.println("unreferenced");
        }
    }

    /** Exports `service` over both protocols, and returns the RMI exporter. */
    private static Object export(HttpServer http, Class<?> api, Object service) throws Exception {
        SimpleHttpInvokerServiceExporter invoker = new SimpleHttpInvokerServiceExporter();
        invoker.setService(service);
        invoker.setServiceInterface(api);
        invoker.setRemoteInvocationExecutor(EXECUTOR);
        invoker.setRegisterTraceInterceptor(false);
        invoker.afterPropertiesSet();
        http.createContext("/spring/" + api.getSimpleName(), invoker).setAuthenticator(
            new BasicAuthenticator("shop") {
                public boolean checkCredentials(String user, String password) {
                    return user.equals("till") && password.equals("secret");
                }
            }
        );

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

    /**
     * Creates ordinary sockets. Spring accepts a server socket factory only with a client factory.
     */
    record OwnSockets() implements RMIClientSocketFactory, Serializable {
        public Socket createSocket(String host, int port) throws IOException {
            return new Socket(host, port);
        }
    }
}
