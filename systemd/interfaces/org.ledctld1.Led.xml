<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node>
 <interface name="org.ledctld1.Led">
  <method name="Change">
   <arg name="value" type="s" direction="in"/>
   <arg name="fade_ms" type="u" direction="in"/>
  </method>
  <method name="Switch">
   <arg name="state" type="s" direction="in"/>
   <arg name="fade_ms" type="u" direction="in"/>
  </method>
  <method name="Step">
   <arg name="levels" type="i" direction="in"/>
   <arg name="level" type="u" direction="out"/>
  </method>
  <method name="Adjust">
   <arg name="delta" type="d" direction="in"/>
   <arg name="brightness" type="d" direction="out"/>
  </method>
  <method name="Fade">
   <arg name="brightness" type="d" direction="in"/>
   <arg name="ms" type="u" direction="in"/>
  </method>
  <method name="Forget">
  </method>
  <method name="Wake">
  </method>
  <method name="KeepAwake">
   <arg name="reason" type="s" direction="in"/>
   <arg name="id" type="u" direction="out"/>
  </method>
  <method name="Play">
   <arg name="pattern" type="a(du)" direction="in"/>
   <arg name="repeat" type="i" direction="in"/>
  </method>
  <method name="PlayValues">
   <arg name="pattern" type="a(su)" direction="in"/>
   <arg name="repeat" type="i" direction="in"/>
  </method>
  <method name="Stop">
  </method>
  <method name="Hold">
   <arg name="pattern" type="a(du)" direction="in"/>
   <arg name="priority" type="i" direction="in"/>
   <arg name="ms" type="u" direction="in"/>
   <arg name="reason" type="s" direction="in"/>
   <arg name="id" type="u" direction="out"/>
  </method>
  <method name="HoldValues">
   <arg name="pattern" type="a(su)" direction="in"/>
   <arg name="priority" type="i" direction="in"/>
   <arg name="ms" type="u" direction="in"/>
   <arg name="reason" type="s" direction="in"/>
   <arg name="id" type="u" direction="out"/>
  </method>
  <method name="HoldChannels">
   <arg name="pattern" type="a(du)" direction="in"/>
   <arg name="priority" type="i" direction="in"/>
   <arg name="ms" type="u" direction="in"/>
   <arg name="reason" type="s" direction="in"/>
   <arg name="channels" type="as" direction="in"/>
   <arg name="id" type="u" direction="out"/>
  </method>
  <method name="HoldCeiling">
   <arg name="value" type="s" direction="in"/>
   <arg name="fade_ms" type="u" direction="in"/>
   <arg name="reason" type="s" direction="in"/>
   <arg name="id" type="u" direction="out"/>
  </method>
  <method name="HoldLimit">
   <arg name="value" type="s" direction="in"/>
   <arg name="fade_ms" type="u" direction="in"/>
   <arg name="reason" type="s" direction="in"/>
   <arg name="id" type="u" direction="out"/>
  </method>
  <method name="ShowTrial">
   <arg name="level" type="u" direction="in"/>
   <arg name="way" type="a{sd}" direction="in"/>
   <arg name="channels" type="as" direction="in"/>
   <arg name="id" type="u" direction="out"/>
  </method>
  <method name="HoldNamed">
   <arg name="name" type="s" direction="in"/>
   <arg name="pattern" type="a(su)" direction="in"/>
   <arg name="priority" type="i" direction="in"/>
   <arg name="ms" type="u" direction="in"/>
   <arg name="id" type="u" direction="out"/>
  </method>
  <method name="LimitNamed">
   <arg name="name" type="s" direction="in"/>
   <arg name="value" type="s" direction="in"/>
   <arg name="fade_ms" type="u" direction="in"/>
   <arg name="id" type="u" direction="out"/>
  </method>
  <method name="ReleaseNamed">
   <arg name="name" type="s" direction="in"/>
  </method>
  <method name="Release">
   <arg name="id" type="u" direction="in"/>
  </method>
  <method name="ListHolds">
   <arg name="holds" type="aa{sv}" direction="out"/>
  </method>
  <method name="Explain">
   <arg name="value" type="s" direction="in"/>
   <arg name="meaning" type="a{sv}" direction="out"/>
  </method>
  <method name="ListChannelSets">
   <arg name="sets" type="aas" direction="out"/>
  </method>
  <signal name="HoldEnded">
   <arg name="id" type="u"/>
   <arg name="why" type="s"/>
  </signal>
  <property name="Name" type="s" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Chip" type="o" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Brightness" type="d" access="readwrite">
  </property>
  <property name="LastBrightness" type="d" access="read">
  </property>
  <property name="ShownBrightness" type="d" access="read">
  </property>
  <property name="SettingLevel" type="u" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
  </property>
  <property name="EffectLevel" type="u" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
  </property>
  <property name="Level" type="u" access="readwrite">
  </property>
  <property name="Current" type="d" access="readwrite">
  </property>
  <property name="CurrentUnit" type="s" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="MaxLevel" type="u" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Levels" type="ad" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Gamma" type="d" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="Enabled" type="b" access="readwrite">
  </property>
  <property name="Channels" type="as" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
  </property>
  <property name="EnabledChannels" type="as" access="readwrite">
  </property>
  <property name="Source" type="s" access="read">
  </property>
  <property name="Trigger" type="s" access="read">
  </property>
  <property name="Effect" type="s" access="read">
  </property>
  <property name="Pattern" type="a(su)" access="read">
  </property>
  <property name="Changing" type="b" access="read">
  </property>
  <property name="On" type="b" access="read">
  </property>
  <property name="DarkReason" type="s" access="read">
  </property>
  <property name="LimitedBy" type="as" access="read">
  </property>
  <property name="LimitLevel" type="u" access="read">
  </property>
  <property name="Idle" type="b" access="read">
  </property>
  <property name="IdleStage" type="u" access="read">
  </property>
  <property name="KeptAwakeBy" type="as" access="read">
  </property>
  <property name="InputBlocked" type="s" access="read">
   <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
  </property>
  <property name="Automatic" type="b" access="readwrite">
  </property>
  <property name="Daylight" type="b" access="read">
  </property>
  <property name="Night" type="b" access="read">
  </property>
 </interface>
</node>
