<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
 <interface name="org.ledctld1.Chip">
  <method name="Resync">
  </method>
  <method name="GetFigures">
   <arg name="figures" type="a{sd}" direction="out"/>
  </method>
  <method name="GetPins">
   <arg name="pins" type="a{ss}" direction="out"/>
  </method>
  <method name="GetTried">
   <arg name="figures" type="a{sd}" direction="out"/>
  </method>
  <property name="Name" type="s" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Part" type="s" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Family" type="s" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Leds" type="ao" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="State" type="s" access="read">
  </property>
  <property name="Error" type="s" access="read">
  </property>
  <property name="Starting" type="b" access="read">
  </property>
  <property name="Counters" type="a{st}" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
  </property>
 </interface>
</node>
