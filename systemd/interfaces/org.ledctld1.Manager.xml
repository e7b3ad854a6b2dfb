<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
 <interface name="org.ledctld1.Manager">
  <method name="ApplyScene">
   <arg name="name" type="s" direction="in"/>
   <arg name="fade_ms" type="u" direction="in"/>
  </method>
  <method name="Reload">
  </method>
  <method name="GetCompanionConfig">
   <arg name="json" type="s" direction="out"/>
  </method>
  <method name="Report">
   <arg name="lux" type="a{sd}" direction="in"/>
   <arg name="blocked" type="s" direction="in"/>
   <arg name="started_ns" type="t" direction="in"/>
   <arg name="last_use_ns" type="t" direction="in"/>
  </method>
  <method name="ReportUse">
   <arg name="pressed" type="b" direction="in"/>
   <arg name="swallow_touch" type="b" direction="out"/>
  </method>
  <method name="ReportKey">
   <arg name="direction" type="i" direction="in"/>
   <arg name="swallow_touch" type="b" direction="out"/>
  </method>
  <method name="StepOut">
  </method>
  <signal name="TryAgain">
   <arg name="serial" type="u"/>
  </signal>
  <property name="Version" type="s" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Realtime" type="b" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Simulated" type="b" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Generation" type="u" access="read">
  </property>
  <property name="Scenes" type="as" access="read">
  </property>
  <property name="Warnings" type="as" access="read">
  </property>
  <property name="ConfigDigest" type="s" access="read">
  </property>
  <property name="ConfigPath" type="s" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Saving" type="s" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
  </property>
  <property name="SwallowTouch" type="b" access="read">
  </property>
  <property name="ProbeGrabs" type="b" access="read">
  </property>
 </interface>
</node>
