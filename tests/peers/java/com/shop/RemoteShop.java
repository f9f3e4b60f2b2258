package com.shop;

import com.shop.Model.*;
import java.rmi.Remote;
import java.rmi.RemoteException;
import java.util.*;

/** The methods of {@link Shop}, each with the `RemoteException` that plain RMI requires. */
public interface RemoteShop extends Remote {
    Order echo(Order order) throws RemoteException;

    Order sample() throws RemoteException;

    boolean isSample(Order order) throws RemoteException;

    long bitsOf(double number) throws RemoteException;

    double fromBits(long bits) throws RemoteException;

    int[] unitsOf(String text) throws RemoteException;

    String fromUnits(int[] units) throws RemoteException;

    long millisOf(Date date) throws RemoteException;

    Date fromMillis(long millis) throws RemoteException;

    String digitsOf(int small, long large) throws RemoteException;

    long[] fromDigits(List<String> digits) throws RemoteException;

    byte[] reverse(byte[] bytes) throws RemoteException;

    String narrow(short small, byte tiny, float ratio, char grade) throws RemoteException;

    int sum(Collection<Integer> numbers) throws RemoteException;

    int total(Map<String, Integer> counts) throws RemoteException;

    int count(List<Line> first, List<Line> second) throws RemoteException;

    Object any(Object value) throws RemoteException;

    String kind() throws RemoteException;

    String kind(int number) throws RemoteException;

    String kind(long number) throws RemoteException;

    String kind(String text) throws RemoteException;

    String kind(Line line) throws RemoteException;

    String kind(int[] numbers, Date date) throws RemoteException;

    void fail(String how) throws OutOfStock, RemoteException;
}
